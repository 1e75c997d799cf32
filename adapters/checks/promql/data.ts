import * as v from 'valibot'
import { DAY } from '../../../src/values/duration.ts'
import { isObject } from '../../../src/values/parse.ts'
import type { Running } from '../check.ts'
import { QueryError } from './answer.ts'
import { probesOf, sideProbesOf } from './probe.ts'

/** When this query last had series to judge. */
const Sighting = v.object({ query: v.string(), at: v.number() })
type Sighting = v.InferOutput<typeof Sighting>

/** When each side of an `or` last had series, by its probe. */
const Sides = v.record(v.string(), v.number())
type Sides = v.InferOutput<typeof Sides>

type Finds = (probe: string) => Promise<boolean>

/** Series come and go with their labels. After this long, a metric that is still there will do. */
const MISSED_FOR_MS = DAY

export function sighting(query: string, { now }: Running): Sighting {
  return { query, at: now }
}

/** Tells an empty answer that means health from one that means no data. `missing` is the probe that found nothing. */
export async function lookForData(
  query: string,
  picks: boolean,
  finds: Finds,
  running: Running,
): Promise<{ missing?: string; memory?: unknown }> {
  const probes = probesOf(query, picks)
  if (!probes) return {}
  if (await hasData(finds, probes.series)) return { memory: sighting(query, running) }

  const { memory, now } = running
  const seenLately = v.is(Sighting, memory) && memory.query === query && now - memory.at < MISSED_FOR_MS
  if (seenLately || probes.metrics === probes.series || (await running.earlier()).length > 0) {
    return { missing: probes.series }
  }
  // A series such as `requests_total{code="500"}` does not exist until it first counts something.
  return (await hasData(finds, probes.metrics)) ? {} : { missing: probes.metrics }
}

/** The other sides of an `or` would hide that one has lost its data, whether or not they find anything. */
export async function lookForSides(
  query: string,
  finds: Finds,
  { memory, now }: Running,
): Promise<{ missing?: string; sides: Sides }> {
  const before: Sides = isObject(memory) && v.is(Sides, memory.sides) ? memory.sides : {}
  const sides: Sides = {}
  let missing: string | undefined
  for (const probe of sideProbesOf(query)) {
    const seenAt = before[probe]
    if (await hasData(finds, probe)) sides[probe] = now
    else if (seenAt !== undefined && now - seenAt < MISSED_FOR_MS) {
      sides[probe] = seenAt
      missing ??= probe
    }
  }
  return { missing, sides }
}

export function withSides(memory: unknown, sides: Sides): unknown {
  return Object.keys(sides).length > 0 ? { ...(isObject(memory) && memory), sides } : memory
}

/** Without its thresholds a join can have too many matches. Only data can cause that. */
function hasData(finds: Finds, probe: string): Promise<boolean> {
  return finds(probe).catch((error: unknown) => error instanceof QueryError || Promise.reject(error))
}
