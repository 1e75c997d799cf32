import fc from 'fast-check'
import { expect, test } from 'vitest'
import { jsonLineBytes } from '../../src/store/list-bytes.ts'
import { storableJsonText } from '../../src/values/text.ts'

const lines = (values) => Buffer.from(jsonLineBytes(values)).toString().split('\n')

test('writes JSON as the engine does', () => {
  const value = fc.oneof(fc.jsonValue({ stringUnit: 'grapheme' }), fc.jsonValue(), fc.maxSafeInteger())
  fc.assert(
    fc.property(fc.array(value, { minLength: 1 }), (values) => {
      expect(lines(values)).toEqual(values.map((each) => (each === null ? '' : storableJsonText(each))))
    }),
    { seed: 1, numRuns: 500 },
  )
})

test('writes whole numbers of every length', () => {
  const numbers = Array.from({ length: 16 }, (_, n) => [10 ** n - 1, 10 ** n, 10 ** n + 1]).flat()
  numbers.push(Number.MAX_SAFE_INTEGER)
  expect(lines(numbers)).toEqual(numbers.map(String))
})

test('leaves out what JSON lacks, and replaces what Postgres cannot store', () => {
  const given = {
    gone: undefined,
    'a\0': ['\ud800', undefined, Number.NaN],
    at: new Date(0),
    long: 'x'.repeat(600_000),
  }
  const stored = { 'a\ufffd': ['\ufffd', null, null], at: '1970-01-01T00:00:00.000Z', long: given.long }
  expect(lines([given, undefined, given])).toEqual([JSON.stringify(stored), '', JSON.stringify(stored)])
})
