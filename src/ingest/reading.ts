import type { Item } from '../../adapters/sources/source.ts'
import type { Project } from '../config/project.ts'
import type { Source } from '../config/sources.ts'
import type { Payload } from '../decode/payload.ts'
import { findingFault } from '../model/finding.ts'
import { type Producer, type Report, reportOf } from '../model/report.ts'
import { KnownAlerts } from './known-alerts.ts'
import { producerOf } from './sorting.ts'

let knownAlerts: KnownAlerts | undefined
/** A Worker compiles its sources anew for each request, so there nothing would ever be known. */
const reused = new WeakSet<Source>()

/** What a source makes of a payload. Where it resends alerts, they come ready as reports, and from memory if known. */
export function readWith(
  source: Source,
  payload: Payload,
  project: Project,
  now: number,
  token?: string,
): { items: (Item | Report)[]; partial?: boolean } {
  const { adapter, config } = source
  const receipt = { now, name: config.name, token }
  if (!adapter.resendsAlerts) return adapter.read(payload, config, receipt)
  const read = (some: Payload): (Item | Report)[] =>
    asReports(adapter.read(some, config, receipt).items, producerOf(source), project, now)
  if (!reused.has(source)) {
    reused.add(source)
    return { items: read(payload), partial: true }
  }
  knownAlerts ??= new KnownAlerts()
  return { items: knownAlerts.read(payload, source, project.types, now, read), partial: true }
}

function asReports(items: Item[], producer: Producer, project: Project, now: number): (Item | Report)[] {
  const prepared: (Item | Report)[] = []
  for (const item of items) {
    const sound = 'finding' in item && !item.alsoPing && !findingFault(item.finding)
    prepared.push(sound ? reportOf(item.finding, producer, project, now) : item)
  }
  return prepared
}
