import { HOUR, MINUTE } from '../values/duration.ts'
import { ANYONE, type Claim, isLive, type LeasedClaim, wasRenewed } from './claim.ts'
import { digest } from './digest.ts'
import { deferredExpiry, type Outage } from './downtime.ts'
import type { Finding } from './finding.ts'
import { type Report, senderOf } from './report.ts'
import { graver } from './severity.ts'

// How reports and time make and end claims. Each function may change the copies that it is given.

const MOST_CLAIMS = 1000
const LONGEST_LABELS = 200
const DOUBTED_LAPSE_MS = 24 * HOUR
/** Longer than Alertmanager's default `group_interval`, within which it corrects a resolve that was wrong. */
const CORRECTED_WITHIN_MS = 6 * MINUTE
/** The key of the one claim that stands for all those past the limit. */
const OVERFLOW = 1

/** The claim that a report makes, or that a resolve speaks of. */
export function claimIn({ claimKey, finding, content, producer, expiresAt }: Report, now: number): LeasedClaim {
  const claim: LeasedClaim = {
    key: claimKey,
    source: producer.name,
    sender: senderOf(finding, producer),
    scope: producer.scope,
    pushed: finding.sender !== undefined || undefined,
    severity: content.severity,
    startedAt: finding.startedAt,
    since: now,
    heardAt: now,
    expiresAt,
  }
  if (finding.member && Object.keys(finding.member).length > 0) {
    claim.member = digest(finding.member)
    if (JSON.stringify(finding.member).length <= LONGEST_LABELS) claim.labels = finding.member
  }
  return claim
}

export function sameSender(a: Claim, b: Claim): boolean {
  return a.source === b.source && a.sender === b.sender && a.pushed === b.pushed
}

function sameSubject(a: Claim, b: Claim): boolean {
  return a.member === b.member && sameSender(a, b) && !a.count
}

export function sameClaim(a: Claim, b: Claim): boolean {
  return sameSubject(a, b) && (!a.pushed || a.startedAt === b.startedAt)
}

/** Its sender will say it again, or else it lapses. */
export function isKeptUp(claim: LeasedClaim): boolean {
  return claim.expiresAt !== null && (claim.pushed || wasRenewed(claim))
}

function end(claim: Claim, how: Claim['ended'], now: number): void {
  claim.ended = how
  claim.endedAt = now
}

/** A person's resolve ends every claim. An evaluator does not hear of that, so what is known of its claims is kept. */
export function withOverruling(claims: LeasedClaim[], now: number): LeasedClaim[] {
  for (const claim of claims) if (isLive(claim) && claim.pushed) end(claim, 'overruled', now)
  return claims.filter((claim) => !isLive(claim))
}

/** Makes or renews a claim. */
export function withClaim(before: LeasedClaim[], made: LeasedClaim, now: number): LeasedClaim[] {
  const claims = before.filter(({ key }) => key !== ANYONE)
  const known = claims.find((claim) => sameClaim(claim, made))
  if (known && isLive(known)) {
    const { since, twin, doubted, putOffUntil } = known
    return claims.with(claims.indexOf(known), { ...made, since, twin, doubted, putOffUntil })
  }
  if (known && known.ended !== 'resolved') Object.assign(made, { since: known.since, twin: known.twin })
  // A new start is a restart, until the earlier one is heard again: one evaluator's starts never go back.
  const earlier = claims.filter((claim) => isLive(claim) && sameSubject(claim, made))
  const twins =
    known?.ended === 'replaced' ||
    earlier.some(({ twin, startedAt = 0 }) => twin || startedAt > (made.startedAt ?? Infinity))
  if (made.pushed && twins) for (const claim of [made, ...earlier]) claim.twin = true
  else {
    for (const claim of earlier) end(claim, 'replaced', now)
    made.since = Math.min(made.since, ...earlier.map(({ since }) => since))
  }

  const others = claims.filter((claim) => claim !== known)
  if (others.filter(isLive).length < MOST_CLAIMS) return [...others, made]
  const rest = others.find(({ key }) => key === OVERFLOW)
  const { source, sender, severity, since, heardAt, expiresAt } = made
  if (!rest) return [...others, { key: OVERFLOW, source, sender, severity, since, heardAt, expiresAt, count: 1 }]
  rest.count = (rest.count ?? 0) + 1
  rest.severity = graver(rest.severity, severity)
  rest.heardAt = heardAt
  rest.expiresAt = rest.expiresAt === null || expiresAt === null ? null : Math.max(rest.expiresAt, expiresAt)
  return others
}

export interface Resolve {
  /** Whose it is, and of which label set. */
  claim: LeasedClaim
  finding: Pick<Finding, 'member' | 'link' | 'endedAt'>
  /** It came with a token that may only report. */
  ingestOnly?: boolean
  /** Whether it ended before this claim began. */
  predates(claim: LeasedClaim): boolean
}

/** Ends the sender's own claim, and those of others on that label set which would otherwise stand for ever. */
export function withResolve(
  claims: LeasedClaim[],
  { claim: said, finding, ingestOnly, predates }: Resolve,
  now: number,
): LeasedClaim[] {
  const known = claims.find((claim) => sameClaim(claim, said))
  // An evaluator sends each resolve again for 15 minutes.
  if (said.pushed && said.startedAt !== undefined && known?.ended === 'resolved') return claims
  // A script or a person that has claimed nothing speaks for the issue, though a mere sender not for those that renew it.
  const speaksForAll = !finding.member && !known
  // Alertmanager passes on an evaluator's own resolve, unless that has been renewing by a road of its own since.
  const relays = ({ pushed, twin, sender, startedAt, heardAt }: LeasedClaim): boolean =>
    Boolean(pushed && !twin && !said.pushed && known && isLive(known) && heardAt <= known.heardAt) &&
    startedAt === said.startedAt &&
    `${finding.link}/`.toLowerCase().startsWith(`${sender}/`)
  // An evaluator renews nothing after its end, so such a claim is another's.
  const outlives = ({ pushed, expiresAt, heardAt }: LeasedClaim): boolean =>
    Boolean(pushed) && expiresAt !== null && heardAt > (finding.endedAt ?? now)
  const ends = (claim: LeasedClaim): boolean => {
    if (claim === known || claim.key === ANYONE) return true
    if (speaksForAll) return !(ingestOnly && isKeptUp(claim))
    if (sameSubject(claim, said)) return said.startedAt === undefined || !(claim.twin || known || outlives(claim))
    return (
      (claim.expiresAt === null || (relays(claim) && !outlives(claim))) && claim.member === said.member && !claim.count
    )
  }
  const ending = claims.filter((claim) => isLive(claim) && ends(claim) && !predates(claim))
  const rest = known || ending.length > 0 ? undefined : claims.find(({ key }) => key === OVERFLOW)
  // Whoever renews sends each resolve many times too, so those are left to lapse.
  if (rest?.count && rest.expiresAt === null) rest.count -= 1

  for (const claim of ending) end(claim, claim !== known && sameSubject(claim, said) ? 'replaced' : 'resolved', now)
  if (known?.ended === 'replaced' || known?.ended === 'overruled') end(known, 'resolved', now)
  for (const claim of claims) if (isLive(claim) && claim.expiresAt === null && !predates(claim)) claim.doubted = true
  const left = claims.filter((claim) => claim.count !== 0 && (isLive(claim) || claim.key > OVERFLOW))
  return known || !said.pushed ? left : [...left, { ...said, ended: 'resolved', endedAt: now }]
}

/**
 * An Alertmanager's resolve that is dated before its own claim may be a lagging peer's copy. It may also be its last
 * word, since it lets one replica's repeat of an old resolve overwrite the other's alert. So the claim gets a lease.
 */
export function leaseIfDisowned(claims: LeasedClaim[], { claim: said, finding, predates }: Resolve, now: number): void {
  const own = finding.member && !said.pushed && claims.find((claim) => isLive(claim) && sameClaim(claim, said))
  // An outage defers a lease by its length, which is counted from `heardAt`.
  if (own && predates(own) && own.expiresAt === null)
    Object.assign(own, { heardAt: now, expiresAt: now + CORRECTED_WITHIN_MS })
}

/** When a claim lapses unless it is heard again. */
export function lapsesAt(
  { expiresAt, doubted, heardAt, source }: LeasedClaim,
  outages: readonly Outage[],
): number | null {
  const deadline = expiresAt ?? (doubted ? heardAt + DOUBTED_LAPSE_MS : null)
  return deadline === null ? null : deferredExpiry(deadline, heardAt, outages, source)
}
