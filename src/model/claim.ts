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
  /** A few ended claims are kept, to know a resolve that is sent again and a twin that was taken for a restart. */
  ended?: 'resolved' | 'replaced'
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
  leases: Record<string, Lease> | null
}

export interface LeasedClaim extends Claim {
  heardAt: number
  expiresAt: number | null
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
  const own: Lease = [issue.lastSeen, issue.expiresAt]
  const claims = (issue.claims ?? []).map((claim): LeasedClaim => {
    const [heardAt, expiresAt] = issue.leases?.[claim.key] ?? own
    return { ...claim, heardAt, expiresAt }
  })
  if (!issue.firing || claims.some(isLive)) return claims
  const { severity, openedAt: since, lastSeen: heardAt, expiresAt } = issue
  const startedAt = issue.startedAt ?? undefined
  return [...claims, { key: ANYONE, source: '', sender: '', severity, startedAt, since, heardAt, expiresAt }]
}

/** It stands, or is put off. */
export function isLive({ ended }: Claim): boolean {
  return ended === undefined
}

/** Stores claims in an issue, whose expiry becomes that of the last of them. Replaces only the fields that change. */
export function keepClaims(issue: Facts, claims: readonly LeasedClaim[]): void {
  const live = claims.filter((claim) => isLive(claim) && claim.key !== ANYONE)
  const ended = claims.filter((claim) => !isLive(claim)).sort((a, b) => (a.endedAt ?? 0) - (b.endedAt ?? 0))
  const kept = [...live, ...ended.slice(-MOST_ENDED)]
  const stored = issue.claims ?? []
  if (kept.length !== stored.length || kept.some((claim, at) => differs(claim, stored[at] as Claim)))
    issue.claims = kept.length === 0 ? null : kept.map(({ heardAt: _heard, expiresAt: _expires, ...claim }) => claim)

  const [first] = live
  const alone = issue.firing && live.length === 1 && first?.heardAt === issue.lastSeen && !first.count
  issue.claimKey = alone ? first.key : null
  issue.leases =
    alone || !first ? null : Object.fromEntries(live.map(({ key, heardAt, expiresAt }) => [key, [heardAt, expiresAt]]))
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
