import { hash } from 'node:crypto'
import type { Item } from '../../adapters/sources/source.ts'
import type { Project } from '../config/project.ts'
import type { Source } from '../config/sources.ts'
import type { Finding } from '../model/finding.ts'
import { type Report, reportOf } from '../model/report.ts'
import { addLateEnds } from '../store/late-ends.ts'
import type { Store } from '../store/store.ts'
import { formatDuration, HOUR, SECOND } from '../values/duration.ts'

// A lease from a slow clock has run out when it arrives, and so looks just like a resolve. Only the next ones tell:
// a resolve is sent again with the same end, and a lease with a later one.

/** A sender that dates each resolve as it sends it moves the end too, but is never this late. */
const LATE_MS = 3 * SECOND
/** One move may be the resolve of a replica that goes by the same name. */
const PROVING_MOVES = 2
/** Renewals that may be missed, as Prometheus reckons its own leases. */
const LEASE_STEPS = 4

export interface SlowClock {
  items: (Item | Report)[]
  detail: string
  /** By when its sender will have been heard again, if the clock is still slow. */
  settlesAt: number
}

function lateAlert(item: Item | Report, now: number): Finding | undefined {
  // `plain` comes first, since reading the finding of a known alert would parse it.
  const finding = 'issueId' in item ? !item.plain && item.finding : 'ignored' in item && item.lapsed
  return finding && finding.startedAt !== undefined && now - (finding.endedAt ?? now) >= LATE_MS ? finding : undefined
}

export function hasLateEnds(items: readonly (Item | Report)[], now: number): boolean {
  for (const item of items) if (lateAlert(item, now)) return true
  return false
}

/** If some of the pushed alerts are leases that arrived expired, gives the items again with those as firing. */
export async function findSlowClock(
  store: Store,
  project: Project,
  { config }: Source,
  given: readonly (Item | Report)[],
  now: number,
): Promise<SlowClock | undefined> {
  const late = given.flatMap((item, index) => {
    const finding = lateAlert(item, now)
    return finding ? [{ item, index, finding, id: idOf(config.name, finding), endsAt: finding.endedAt ?? now }] : []
  })
  const ends = new Map<string, number>()
  for (const { id, endsAt } of late) ends.set(id, Math.max(endsAt, ends.get(id) ?? endsAt))
  const moved = (await addLateEnds(store, project.ref, ends, now)).filter(({ moves }) => moves >= PROVING_MOVES)
  if (moved.length === 0) return undefined

  const steps = new Map(moved.map(({ id, stepMs }) => [id, Math.min(stepMs, HOUR)]))
  const slow: SlowClock = { items: [...given], detail: '', settlesAt: 0 }
  for (const { item, index, finding, id, endsAt } of late) {
    const stepMs = steps.get(id)
    if (stepMs === undefined) continue
    if (stepMs === 0) {
      slow.items[index] = { ignored: 'a copy of a lease that arrived expired' }
      continue
    }
    const lateBy = formatDuration(Math.round((now - endsAt) / SECOND) * SECOND)
    slow.detail = `Alerts from ${finding.sender || 'a sender with no generatorURL'} arrive ${lateBy} after their endsAt, which moves on each time. Its clock is behind by more than that.`
    slow.settlesAt = Math.max(slow.settlesAt, now + 2 * stepMs)
    if (!('issueId' in item)) continue
    const expiresAt = now + Math.max(Number(config.resolve_timeout), LEASE_STEPS * stepMs)
    const firing: Finding = { ...finding, state: 'open', endedAt: undefined, expiresAt }
    slow.items[index] = reportOf(firing, item.producer, project, now)
  }
  return slow
}

function idOf(source: string, { sender, labels, startedAt }: Finding): string {
  return hash('sha256', JSON.stringify([source, sender, labels, startedAt])).slice(0, 32)
}
