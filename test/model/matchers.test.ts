import fc from 'fast-check'
import { expect, test } from 'vitest'
import { digest } from '../../src/model/digest.ts'
import { formatMatcher, globTest, matchesAll, parseMatcher, parseMatchers } from '../../src/routing/matchers.ts'

const seeded = { seed: 7, numRuns: 300 }

test.each([
  ['team="db"', true],
  [' team = db ', true],
  ['team!=db', false],
  ['team=~d', false],
  ['team=~"d.|x"', true],
  ['{team=~"\\w+", note="a, \\"b\\"",}', true],
  ['missing=""', true],
  ['constructor!~".+"', true],
  ['"a b"=ü', true],
])('%s is %s', (text, expected) => {
  expect(matchesAll(parseMatchers(text), { team: 'db', note: 'a, "b"', 'a b': 'ü' })).toBe(expected)
})

test.each(['team', '=db', 'team="db', 'team="a"b', 'team=~(', 'team=~"(a)\\1"', 'a=1,,b=2'])(
  '%s is refused',
  (text) => {
    expect(() => parseMatchers(text)).toThrow()
  },
)

test('a regex that would backtrack without end gives its answer', () => {
  expect(parseMatcher('a=~(a+)+b').test('a'.repeat(5000))).toBe(false)
})

test('any name and value survive being written and read', () => {
  const text = fc.string({ unit: fc.constantFrom(...'ab ,"\\\n{}=~!né🔥'), maxLength: 8 })
  fc.assert(
    fc.property(fc.array(fc.record({ name: text, operator: fc.constantFrom('=', '!='), value: text })), (matchers) => {
      expect(parseMatchers(`{${matchers.map(formatMatcher).join(', ')}}`)).toMatchObject(
        matchers.map((each) => ({ ...each })),
      )
    }),
    seeded,
  )
})

test('a glob agrees with the regex it stands for', () => {
  const of = (units: string) => fc.string({ unit: fc.constantFrom(...units), maxLength: 6 })
  fc.assert(
    fc.property(of('ab*'), of('ab'), (glob, text) => {
      expect(globTest(glob)(text)).toBe(new RegExp(`^${glob.replaceAll('*', '.*')}$`).test(text))
    }),
    seeded,
  )
})

test('digests tell near-identical content apart', () => {
  const values = Array.from({ length: 50_000 }, (_, n) => ({ summary: `CPU at ${n}%`, value: `${n % 100}` }))
  const tricky = [
    { a: 'b', c: 'd' },
    { a: 'd', c: 'b' },
    ['ab', ''],
    ['a', 'b'],
    [['a'], 'b'],
    1,
    '1',
    null,
    '',
    [],
    {},
  ]
  const all = [...values, ...tricky]
  expect(new Set(all.map(digest)).size).toBe(all.length)
})
