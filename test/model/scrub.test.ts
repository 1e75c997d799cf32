import { expect, test } from 'vitest'
import { scrub, urlSecrets } from '../../src/values/scrub.ts'

const secrets = urlSecrets('https://ana:p%40ss@example.com/hook/0123456789?v=2&sig=a%2Fb%2Bc')

test.each(['p@ss', 'p%40ss', btoa('ana:p@ss'), '0123456789', '\\/hook\\/0123456789', 'a/b+c', 'a%2Fb%2Bc'])(
  'hides %s',
  (echo) => {
    expect(scrub(`got ${echo}.`, secrets)).toBe('got [redacted].')
  },
)

test('leaves the ordinary words of a URL', () => {
  expect(scrub('hook v2 at example.com is off', secrets)).toBe('hook v2 at example.com is off')
})
