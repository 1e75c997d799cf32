import * as v from 'valibot'
import { DAY } from '../../../src/values/duration.ts'
import type { Running } from '../check.ts'
import { QueryError } from './answer.ts'
import { probesOf } from './probe.ts'

/** When this query last had series to judge. */
const Sighting = v.object({ query: v.string(), at: v.number() })
type Sighting = v.InferOutput<typeof Sighting>

/** Series come and go with their labels. After this long, a metric that is still there will do. */
const MISSED_FOR_MS = DAY

export function sighting(query: string, { now }: Running): Sighting {
  return { query, at: now }
}

/** Tells an empty answer that means health from one that means no data. `missing` is the probe that found nothing. */
export async function lookForData(
  query: string,
  finds: (probe: string) => Promise<boolean>,
  running: Running,
): Promise<{ missing?: string; memory?: unknown }> {
  const probes = probesOf(query)
  if (!probes) return {}
  // Without its thresholds a join can have too many matches. Only data can cause that.
  const hasData = (probe: string): Promise<boolean> =>
    finds(probe).catch((error: unknown) => error instanceof QueryError || Promise.reject(error))
  if (await hasData(probes.series)) return { memory: sighting(query, running) }

  const { memory, now } = running
  const seenLately = v.is(Sighting, memory) && memory.query === query && now - memory.at < MISSED_FOR_MS
  if (seenLately || probes.metrics === probes.series || (await running.earlier()).length > 0) {
    return { missing: probes.series }
  }
  // A series such as `requests_total{code="500"}` does not exist until it first counts something.
  return (await hasData(probes.metrics)) ? {} : { missing: probes.metrics }
}
