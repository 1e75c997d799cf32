import { expect, test } from 'vitest'
import { readConfigFile } from '../../src/config/file.ts'

const references = {
  env: { KEY: 'a "quoted": value' },
  readFile(path: string) {
    if (path !== 'url.txt') throw Object.assign(new Error(), { code: 'ENOENT' })
    return Buffer.from('\ufeffhttps://example.com/x\r\n')
  },
}
const read = (text: string, encoding: BufferEncoding = 'utf8') =>
  Object.fromEntries(readConfigFile(Buffer.from(text, encoding), references))
const text =
  'destinations:\n  - name: a\n    kind: pagerduty\n    routing_key: ${KEY} $${KEY}\n    url: ${file:url.txt}\n'
const document = {
  destinations: [
    { name: 'a', kind: 'pagerduty', routing_key: 'a "quoted": value ${KEY}', url: 'https://example.com/x' },
  ],
}

test('references are filled in, however the file was saved', () => {
  expect(read(text)).toEqual({ default: document })
  expect(read(`\ufeff${text.replaceAll('\n', '\r\n')}`)).toEqual({ default: document })
  expect(read(text.replaceAll('\n', '\r'))).toEqual({ default: document })
  expect(read(`\ufeff${text}`, 'utf16le')).toEqual({ default: document })
})

test('one file can hold several projects', () => {
  expect(read('projects:\n  a: {rules: []}\n  b:\n')).toEqual({ a: { rules: [] }, b: {} })
})

test.each([
  [text.replace('${KEY}', '${GONE}'), 'line 4: destinations[0].routing_key: the environment variable GONE is not set'],
  [text.replace('url.txt', 'gone.txt'), 'line 5: destinations[0].url: cannot read gone.txt: ENOENT'],
  ['projects:\n  a:\n    rules:\n      - to: []\n', 'line 4: rules[0].name: is required'],
  ['projects: {}\nrules: []', 'line 2: rules: cannot stand beside "projects"'],
  ['# nothing\n', 'the file is empty'],
])('a mistake is named with its line: %#', (given, message) => {
  expect(() => read(given)).toThrow(message)
})
