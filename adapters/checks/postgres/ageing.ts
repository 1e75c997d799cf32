import { createHash } from 'node:crypto'
import * as v from 'valibot'
import type { Header } from './lint.ts'
import { isAtLeast, isReported, type RawRow } from './row.ts'

/** When each row of one lint was first seen, by a short hash of its key. */
const Sightings = v.record(v.string(), v.number())
export type Sightings = v.InferOutput<typeof Sightings>

/** By lint. Anything unreadable counts as a first run. */
export const Memory = v.fallback(v.record(v.string(), Sightings), () => ({}))
export type Memory = v.InferOutput<typeof Memory>

/** Raises the level of rows that have lasted, for the things whose age Postgres does not record. */
export function age(
  rows: RawRow[],
  after: NonNullable<Header['after']>,
  before: Sightings,
  now: number,
): { rows: RawRow[]; sightings: Sightings } {
  const sightings: Sightings = {}
  const aged = rows.map((row) => {
    const identity = JSON.stringify([row.cache_key, after.unchanged && row.metadata?.[after.unchanged]])
    const hash = createHash('sha256').update(identity).digest('base64url').slice(0, 10)
    const since = before[hash] ?? now
    sightings[hash] = since
    if (now - since < after.ms || row.level === 'UNCHECKED') return row
    return isReported(row) && isAtLeast(row.level, after.level) ? row : { ...row, level: after.level }
  })
  return { rows: aged, sightings }
}
