import fc from 'fast-check'
import { expect, test } from 'vitest'
import { parseRows } from '../../src/decode/rows.ts'

const values = (text: string, keys?: string[]): unknown[] =>
  parseRows(text, keys).rows.map((row) => ('value' in row ? row.value : 'bad'))

test('quoted cells come back exactly, with any delimiter and line ending', () => {
  const cell = fc.string({ unit: fc.constantFrom('a', '1', '"', ',', ';', '\t', '\n', ' ', '\\', 'ø') })
  const table = fc.array(fc.tuple(cell, cell))
  const property = fc.property(
    table,
    fc.constantFrom(',', ';', '\t'),
    fc.constantFrom('\n', '\r\n'),
    (rows, mark, end) => {
      const lines = [['a', 'b'], ...rows].map(
        (row) => row.map((text) => `"${text.replaceAll('"', '""')}"`).join(mark) + end,
      )
      expect(values(lines.join(''))).toEqual(rows.map(([a, b]) => ({ a, b })))
    },
  )
  fc.assert(property, { seed: 1 })
})

test('padding and blank lines are passed over', () => {
  expect(values('\r\n a ; b \r\n\r\n  \r\n 1 ; \\N \r\n')).toEqual([{ a: 1, b: null }])
})

test('TSV escapes are undone, and key columns stay text', () => {
  expect(values('k\tv\ninf\ta\\tb\\\\N\n', ['k'])).toEqual([{ k: 'inf', v: 'a\tb\\N' }])
})

test.each(['x', '1,2,3', '"x,2', '"x" y,2'])('the bad line %s is one bad item', (line) => {
  expect(values(`a,b\n1,2\n${line}\n3,4\n`)).toEqual([{ a: 1, b: 2 }, 'bad', { a: 3, b: 4 }])
})

test.each([
  '{"meta":[],"data":[{"a":1}],"exception":"Code: 241"}',
  '{"a":1}\n{"exception":"Code: 241"}\n',
  'a\n1\nCode: 241. DB::Exception: Memory limit\n',
  '{"a":1}\n\r\n__exception__\r\ntag\r\nCode: 241',
])('an exception makes the rows partial (%#)', (text) => {
  expect(values(text)).toEqual([{ a: 1 }, 'bad'])
  expect(parseRows(text).partial).toBe(true)
})

test('a header alone is an empty table, but prose is not', () => {
  expect(parseRows('a,b\n', ['a'])).toEqual({ rows: [], partial: false })
  expect(() => parseRows('Bad gateway\n', ['a'])).toThrow('names the columns')
})

test('lines of bare delimiters are dropped, and count toward the limit', () => {
  expect(values('a,b\n,\n"1",2\n')).toEqual([{ a: '1', b: 2 }])
  expect(() => parseRows(`a,b\n${',\n'.repeat(60_000)}`)).toThrow('50,000 items')
})
