import fc from 'fast-check'
import { expect, test } from 'vitest'
import { parseTime } from '../../src/values/time.ts'

test('every spelling of an instant reads the same', () => {
  const property = fc.property(fc.integer({ min: 1e12, max: 4e12 }), (ms) => {
    const zoneless = (offsetMs: number): string => new Date(ms + offsetMs).toISOString().slice(0, -1)
    const texts = [
      `${zoneless(0)}999999Z`,
      zoneless(0).replace('T', ' '),
      `${zoneless(7_200_000)}+0200`,
      `${zoneless(-1_800_000)}-00:30`,
    ]
    for (const form of [...texts, ms / 1000, ms, ms * 1000, ms * 1e6, `${ms}`, `${ms}999999`])
      expect(parseTime(form)).toBe(ms)
  })
  fc.assert(property, { seed: 1 })
})

test('a zone applies only to zoneless times', () => {
  expect(parseTime('2026-07-01 12:00:00', 'Europe/Oslo')).toBe(Date.parse('2026-07-01T10:00:00Z'))
  expect(parseTime('2026-07-01T12:00:00Z', 'Europe/Oslo')).toBe(Date.parse('2026-07-01T12:00:00Z'))
})

test.each([
  ['2026-02-29', 'not a real date'],
  ['2026-01-01T25:00:00Z', 'time of day'],
  ['03/04/2026', 'day or the month'],
  ['20260304', 'without dashes'],
  ['2026-01-01 10:00:00 CST', 'abbreviations'],
  ['2026-03-29 02:30:00', 'clocks skip'],
  ['2026-10-25 02:30:00', 'clocks repeat'],
  [1e30, 'years 1 and 9999'],
])('%s is refused: %s', (value, cause) => {
  expect(() => parseTime(value, 'Europe/Oslo')).toThrow(cause)
})
