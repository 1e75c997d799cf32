import { hash } from 'node:crypto'
import type { Item } from '../../adapters/sources/source.ts'
import type { Project } from '../config/project.ts'
import type { Source } from '../config/sources.ts'
import { isLive, type LeasedClaim, senderName, wasRenewed } from '../model/claim.ts'
import { claimIn, sameClaim } from '../model/claiming.ts'
import { type Finding, findingFault } from '../model/finding.ts'
import { type Producer, type Report, reportOf } from '../model/report.ts'
import { addLateEnds, claimsOn, claimsOnFiring, type MovedEnd } from '../store/late-ends.ts'
import type { Store } from '../store/store.ts'
import { formatDuration, HOUR, MINUTE, SECOND } from '../values/duration.ts'

// A lease from a slow clock has run out when it arrives, and so looks just like a resolve. Only the next ones tell:
// a resolve is sent again with the same end, and a lease with a later one.

/** A sender that dates each resolve as it sends it moves the end too, but is never this late. */
const LATE_MS = 3 * SECOND
/** Less than this between an end and a later renewal is everyday skew. */
const CONTRADICTING_MS = MINUTE
/** One move may be the resolve of a replica that goes by the same name. */
const PROVING_MOVES = 2
/** Renewals that may be missed, as Prometheus reckons its own leases. */
const LEASE_STEPS = 4

interface Late {
  index: number
  /** A Watchdog has none. */
  report: Report | undefined
  finding: Finding
  id: string
  endsAt: number
}

export interface SlowClock {
  items: (Item | Report)[]
  /** '' unless a clock is shown to be slow. */
  detail: string
  /** By when its sender will have been heard again, if the clock is still slow. */
  settlesAt: number
  /** Some were passed over, so the post is no complete snapshot. */
  copies?: true
}

function findingIn(item: Item | Report): Finding | undefined {
  // `plain` comes first, since reading the finding of a known alert would parse it.
  if ('issueId' in item) return item.plain ? undefined : item.finding
  return 'finding' in item ? item.finding : 'ignored' in item ? item.lapsed : undefined
}

/** The end of what may be a lease: a pushed alert's, or the expiry that a firing finding gives itself. */
function leaseEnd({ state = 'open', sender, startedAt, endedAt, expiresAt }: Finding): number | undefined {
  if (state === 'open') return expiresAt
  return sender !== undefined && startedAt !== undefined ? endedAt : undefined
}

function lateAlert(item: Item | Report, now: number): Finding | undefined {
  const finding = findingIn(item)
  return finding && now - (leaseEnd(finding) ?? now) >= LATE_MS ? finding : undefined
}

export function hasLateEnds(items: readonly (Item | Report)[], now: number): boolean {
  for (const item of items) if (lateAlert(item, now)) return true
  return false
}

/** Gives the items again, with the leases that arrived expired as firing, and those that may be such as ignored. */
export async function findSlowClock(
  store: Store,
  project: Project,
  { config }: Source,
  producer: Producer,
  given: readonly (Item | Report)[],
  now: number,
): Promise<SlowClock> {
  const late = given.flatMap((item, index): Late[] => {
    const finding = lateAlert(item, now)
    if (!finding || findingFault(finding)) return []
    const report = 'issueId' in item ? item : 'finding' in item ? reportOf(finding, producer, project, now) : undefined
    return [{ index, report, finding, id: idOf(config.name, finding), endsAt: leaseEnd(finding) ?? now }]
  })
  const ends = new Map<string, number>()
  for (const { id, endsAt } of late) ends.set(id, Math.max(endsAt, ends.get(id) ?? endsAt))
  const moved = new Map((await addLateEnds(store, project.ref, ends, now)).map((end) => [end.id, end]))
  const set = await ofSetClocks(store, project.ref, late, moved, now)

  const slow: SlowClock = { items: [...given], detail: '', settlesAt: 0 }
  const unproven: Late[] = []
  for (const alert of late) {
    const { index, report, finding, id, endsAt } = alert
    const end = moved.get(id)
    if (!end) continue
    const isCopy = end.moves > 0 && end.stepMs === 0
    if (end.moves < PROVING_MOVES || set.has(alert)) {
      if (!isCopy && finding.state === 'resolved') unproven.push(alert)
    } else if (isCopy) {
      slow.items[index] = { ignored: 'a copy of a lease that arrived expired' }
      slow.copies = true
    } else {
      const stepMs = Math.min(end.stepMs, HOUR)
      slow.detail = describe(finding, now - endsAt)
      slow.settlesAt = Math.max(slow.settlesAt, now + 2 * stepMs)
      const expiresAt = now + Math.max(Number(config.resolve_timeout ?? 0), LEASE_STEPS * stepMs)
      const firing: Finding = { ...finding, state: 'open', endedAt: undefined, expiresAt }
      if (report) slow.items[index] = reportOf(firing, producer, project, now)
    }
  }
  for (const { index } of await contradictions(store, project.ref, unproven, now)) {
    slow.items[index] = { ignored: 'it ended before its last renewal, so it counts only when it is sent again' }
  }
  return slow
}

/** Those that have come in time since their last late end. Their clock has been set, so this end is a real one. */
async function ofSetClocks(
  store: Store,
  projectRef: string,
  late: Late[],
  moved: ReadonlyMap<string, MovedEnd>,
  now: number,
): Promise<Set<Late>> {
  const stepOf = ({ id }: Late): number => {
    const end = moved.get(id)
    return end && end.moves >= PROVING_MOVES ? end.stepMs : 0
  }
  const moving = late.filter((alert) => stepOf(alert) > 0)
  const claimed = await withOwnClaims(moving, (ids) => claimsOn(store, projectRef, ids), now)
  const set = claimed.filter(([alert, { ended, endedAt = 0, heardAt }]) => {
    // A clock that is still slow was last heard a whole step ago.
    const lately = now - stepOf(alert) / 2
    if (ended === undefined) return heardAt > lately
    return ended === 'resolved' && (endedAt > lately || Math.abs(endedAt - alert.endsAt) < LATE_MS)
  })
  return new Set(set.map(([alert]) => alert))
}

/** Those that claim to have ended while their sender was still renewing them, as when its clock has been set back. */
async function contradictions(store: Store, projectRef: string, late: Late[], now: number): Promise<Late[]> {
  const old = late.filter(({ endsAt }) => now - endsAt > CONTRADICTING_MS)
  return (await withOwnClaims(old, (ids) => claimsOnFiring(store, projectRef, ids), now))
    .filter(([{ endsAt }, own]) => isLive(own) && wasRenewed(own) && own.heardAt - endsAt > CONTRADICTING_MS)
    .map(([alert]) => alert)
}

/** Leaves out those whose sender has no claim. */
async function withOwnClaims(
  late: Late[],
  read: (issueIds: string[]) => Promise<Map<string, LeasedClaim[]>>,
  now: number,
): Promise<[Late, LeasedClaim][]> {
  const ids = late.flatMap(({ report }) => report?.issueId ?? [])
  if (ids.length === 0) return []
  const claims = await read(ids)
  return late.flatMap((alert): [Late, LeasedClaim][] => {
    const { report } = alert
    const own = report && claims.get(report.issueId)?.find((claim) => sameClaim(claim, claimIn(report, now)))
    return own ? [[alert, own]] : []
  })
}

function describe({ sender }: Finding, lateMs: number): string {
  const lateBy = formatDuration(Math.round(lateMs / SECOND) * SECOND)
  const late =
    sender === undefined
      ? `A sender's findings arrive ${lateBy} after their expires_at`
      : `Alerts from ${senderName(sender)} arrive ${lateBy} after their endsAt`
  return `${late}, which moves on each time. Its clock is behind by more than that.`
}

function idOf(source: string, { type, fingerprint, sender, labels, startedAt }: Finding): string {
  return hash('sha256', JSON.stringify([source, type, fingerprint, sender, labels, startedAt])).slice(0, 32)
}
