import type { Labels } from './finding.ts'
import type { Severity } from './severity.ts'

/** What one sender says of one label set. An issue fires while any claim on it stands. */
export interface Claim {
  /** A hash of all that a repeat must match to be only a renewal. */
  key: number
  source: string
  /** A rule evaluator's origin, or a token's name. Empty where the source is all that is known. */
  sender: string
  /** Of the snapshots that list it. */
  scope?: string
  /** It comes from a rule evaluator, which renews what fires and gives each firing one start. */
  pushed?: true
  /** A hash of the labels that `ignore_labels` left out of the fingerprint. */
  member?: number
  /** Those labels, unless they are long. */
  labels?: Labels
  severity: Severity
  /** By the sender's clock. */
  startedAt?: number
  /** When it was first heard. */
  since: number
  /** Another evaluator shares its origin, and only their starts tell them apart. */
  twin?: true
  /** A sibling has resolved, so this one's resolve may have been lost. */
  doubted?: true
  /** It came just after the issue resolved, and stands from then unless a resolve follows. */
  putOffUntil?: number
  /** It stands for this many claims past the limit. */
  count?: number
  /**
   * A few ended claims are kept, to know a resolve that is sent again, a twin that was taken for a restart, and an
   * evaluator that goes on renewing what a person has resolved.
   */
  ended?: 'resolved' | 'replaced' | 'overruled'
  endedAt?: number
}

/** What a repeat changes. */
export type Lease = [heardAt: number, expiresAt: number | null]

/** How an issue keeps its claims: what a repeat changes lies apart, so that a repeat need not read the rest. */
export interface Claimed {
  claims: Claim[] | null
  /** Of the one claim whose lease is the issue's own `lastSeen` and `expiresAt`. */
  claimKey: number | null
  /** By key, where there is no such claim. */
  leases: Record<string, Lease> | UnstoredLeases | null
}

export interface LeasedClaim extends Claim {
  heardAt: number
  expiresAt: number | null
}

/** A batch may renew each of a thousand claims in turn, so their leases are put by key only as they are stored. */
class UnstoredLeases {
  constructor(readonly claims: readonly LeasedClaim[]) {}

  toJSON(): Record<string, Lease> {
    return Object.fromEntries(this.claims.filter(isLive).map((each) => [each.key, [each.heardAt, each.expiresAt]]))
  }
}

interface Facts extends Claimed {
  firing: boolean
  severity: Severity
  openedAt: number
  lastSeen: number
  startedAt: number | null
  expiresAt: number | null
}

/** The key of the claim on an issue that fires with no sender known: one that a person reopened, or that format 1 stored. */
export const ANYONE = 0
const MOST_ENDED = 16

/** A copy of an issue's claims, the ended ones too. */
export function claimsOf(issue: Facts): LeasedClaim[] {
  const { leases } = issue
  const own: Lease = [issue.lastSeen, issue.expiresAt]
  const claims =
    leases instanceof UnstoredLeases
      ? leases.claims.map((claim) => copyOf(claim, claim.heardAt, claim.expiresAt))
      : (issue.claims ?? []).map((claim) => copyOf(claim, ...(leases?.[claim.key] ?? own)))
  if (!issue.firing || claims.some(isLive)) return claims
  const { severity, openedAt: since, lastSeen: heardAt, expiresAt } = issue
  const startedAt = issue.startedAt ?? undefined
  return [...claims, { key: ANYONE, source: '', sender: '', severity, startedAt, since, heardAt, expiresAt }]
}

/** As an issue keeps it. */
export function withoutLease(claim: Claim): Claim {
  return copyOf(claim, undefined, undefined)
}

/** Spelled out, because spreading a thousand claims for each report takes milliseconds. */
function copyOf<Heard, Expires>(
  claim: Claim,
  heardAt: Heard,
  expiresAt: Expires,
): Claim & { heardAt: Heard; expiresAt: Expires } {
  return {
    key: claim.key,
    source: claim.source,
    sender: claim.sender,
    scope: claim.scope,
    pushed: claim.pushed,
    member: claim.member,
    labels: claim.labels,
    severity: claim.severity,
    startedAt: claim.startedAt,
    since: claim.since,
    twin: claim.twin,
    doubted: claim.doubted,
    putOffUntil: claim.putOffUntil,
    count: claim.count,
    ended: claim.ended,
    endedAt: claim.endedAt,
    heardAt,
    expiresAt,
  } satisfies Record<keyof LeasedClaim, unknown>
}

/** It stands, or is put off. */
export function isLive({ ended }: Claim): boolean {
  return ended === undefined
}

export function senderName(sender: string): string {
  return sender || 'a sender with no generatorURL'
}

export function wasRenewed({ heardAt, since }: LeasedClaim): boolean {
  return heardAt > since
}

/** Stores claims in an issue, whose expiry becomes that of the last of them. Replaces only the fields that change. */
export function keepClaims(issue: Facts, claims: readonly LeasedClaim[]): void {
  const live = claims.filter((claim) => isLive(claim) && claim.key !== ANYONE)
  const ended = claims.filter((claim) => !isLive(claim)).sort((a, b) => (a.endedAt ?? 0) - (b.endedAt ?? 0))
  const kept = [...live, ...ended.slice(-MOST_ENDED)]
  const stored = issue.claims ?? []
  if (kept.length !== stored.length || kept.some((claim, at) => differs(claim, stored[at] as Claim)))
    issue.claims = kept.length === 0 ? null : kept.map(withoutLease)

  const [first] = live
  const alone = issue.firing && live.length === 1 && first?.heardAt === issue.lastSeen && !first.count
  issue.claimKey = alone ? first.key : null
  issue.leases = alone || !first ? null : new UnstoredLeases(kept)
  if (!issue.firing || !first) return
  const last = live.reduce((latest, { expiresAt }) => Math.max(latest, expiresAt ?? Infinity), 0)
  issue.expiresAt = last === Infinity ? null : last
}

function differs(a: Claim, b: Claim): boolean {
  return (
    a.key !== b.key ||
    a.scope !== b.scope ||
    a.twin !== b.twin ||
    a.doubted !== b.doubted ||
    a.putOffUntil !== b.putOffUntil ||
    a.count !== b.count ||
    a.ended !== b.ended ||
    a.endedAt !== b.endedAt
  )
}
