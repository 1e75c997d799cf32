import fc from 'fast-check'
import { expect, test } from 'vitest'
import { parseJson } from '../../src/decode/json.ts'

test('integers keep every digit, and the strings around them are untouched', () => {
  const property = fc.property(fc.bigInt({ min: -(2n ** 70n), max: 2n ** 70n }), fc.string(), (integer, text) => {
    const tricky = `${text}\\"${integer}\\`
    const expected = Number.isSafeInteger(Number(integer)) ? Number(integer) : String(integer)
    expect(parseJson(`[${JSON.stringify(tricky)},${integer},1.5e300]`)).toEqual([tricky, expected, 1.5e300])
  })
  fc.assert(property, { seed: 1 })
})

test('nesting stops at 64', () => {
  const nested = (depth: number): string => '['.repeat(depth) + ']'.repeat(depth)
  expect(parseJson(nested(64))).toHaveLength(1)
  for (const depth of [65, 1_000_000]) expect(() => parseJson(nested(depth))).toThrow('limit of 64')
})

test('__proto__ is plain data', () => {
  expect(Object.entries(parseJson('{"__proto__":9007199254740993}') as object)).toEqual([
    ['__proto__', '9007199254740993'],
  ])
})

test('an error gives the position and quotes nothing', () => {
  expect(() => parseJson('{\n "token": hunter2}')).toThrow(
    /^not valid JSON: unexpected character at line 2, column 11$/,
  )
})
