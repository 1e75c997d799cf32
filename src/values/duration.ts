import * as v from 'valibot'
import { converted } from './parse.ts'

export const SECOND = 1000
export const MINUTE = 60 * SECOND
export const HOUR = 60 * MINUTE
export const DAY = 24 * HOUR

const UNIT_MS: Record<string, number> = { ms: 1, s: SECOND, m: MINUTE, h: HOUR, d: DAY, w: 7 * DAY, y: 365 * DAY }
const PART = /(\d+(?:\.\d+)?)\s*(ms|[smhdwy])\s*/g

/** Milliseconds in a duration such as `90s`, `1h30m` or `0`. */
export function parseDuration(input: string | number): number {
  const text = String(input).trim()
  if (text === '0') return 0
  if (text === '' || text.length > 40 || text.replace(PART, '') !== '') {
    throw new Error('must be a duration with a unit, such as 30s, 10m, 1h30m or 7d')
  }
  let total = 0
  for (const [, amount, unit = ''] of text.matchAll(PART)) total += Number(amount) * (UNIT_MS[unit] ?? 0)
  if (total > 100 * 365 * DAY) throw new Error('must be at most 100y')
  return Math.round(total)
}

/** The two largest units, for people: `2h 5m`. */
export function formatDuration(ms: number): string {
  const parts: string[] = []
  let rest = Math.max(0, ms)
  for (const [unit, size] of [
    ['d', DAY],
    ['h', HOUR],
    ['m', MINUTE],
    ['s', SECOND],
  ] as const) {
    if (rest >= size || parts.length > 0) parts.push(`${Math.floor(rest / size)}${unit}`)
    rest %= size
  }
  return (
    parts
      .slice(0, 2)
      .filter((part) => !part.startsWith('0'))
      .join(' ') || '0s'
  )
}

export const Duration = v.pipe(v.union([v.string(), v.number()]), converted(parseDuration))
export const PositiveDuration = v.pipe(Duration, v.minValue(1, 'must be longer than 0'))
