import type { Item } from '../../adapters/sources/source.ts'
import type { Project } from '../config/project.ts'
import type { Source } from '../config/sources.ts'
import type { Payload } from '../decode/payload.ts'
import { findingFault } from '../model/finding.ts'
import { type Report, reportOf } from '../model/report.ts'
import { KnownAlerts } from './known-alerts.ts'
import { producerOf } from './plan.ts'

let knownAlerts: KnownAlerts | undefined

/** What a source makes of a payload. Where it resends alerts, they come ready as reports, and from memory if known. */
export function readWith(
  source: Source,
  payload: Payload,
  project: Project,
  now: number,
): { items: (Item | Report)[]; partial?: boolean } {
  const { adapter, config } = source
  const receipt = { now, name: config.name }
  if (!adapter.resendsAlerts) return adapter.read(payload, config, receipt)
  const producer = producerOf(source)
  const prepare = (item: Item): Item | Report =>
    'finding' in item && !findingFault(item.finding) ? reportOf(item.finding, producer, project, now) : item
  knownAlerts ??= new KnownAlerts()
  return {
    items: knownAlerts.read(payload, source, now, (some) => adapter.read(some, config, receipt).items.map(prepare)),
    partial: true,
  }
}
