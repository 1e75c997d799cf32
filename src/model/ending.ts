import { LEFT_OUT_OF_SNAPSHOT } from '../values/unconfirmed-ends.ts'
import { ANYONE, claimsOf, isLive, keepClaims, type LeasedClaim, wasRenewed } from './claim.ts'
import { claimIn, lapsesAt, leaseIfDisowned, sameSender, withResolve } from './claiming.ts'
import type { Effect } from './command.ts'
import type { Outage } from './downtime.ts'
import type { QuietSender } from './event.ts'
import type { Issue } from './issue.ts'
import { GATEWAY, type IssueEdit } from './issue-edit.ts'
import type { Report } from './report.ts'
import { isGraver } from './severity.ts'

// The three ways in which claims end. An issue resolves with the last of them.

export function applyResolve(edit: IssueEdit, report: Report): Effect {
  const { issue, now } = edit
  const { finding, producer } = report
  const { endedAt } = finding
  const predates = ({ startedAt, heardAt }: LeasedClaim): boolean => {
    if (endedAt === undefined) return false
    // A start still in the future when last heard is compared only with an end from the same fast clock.
    const trusted = startedAt !== undefined && (startedAt <= heardAt || endedAt > now)
    return endedAt < (trusted ? startedAt : issue.openedAt)
  }
  const before = claimsOf(issue)
  const live = before.filter(isLive)
  const resolve = { claim: claimIn(report, now), finding, ingestOnly: producer.token?.ingestOnly, predates }
  leaseIfDisowned(before, resolve, now)
  if (issue.firing && live.every(predates)) {
    keepClaims(issue, before)
    return 'ignored'
  }
  issue.observedAt = Math.max(issue.observedAt, Math.min(finding.observedAt ?? now, now))
  const claims = withResolve(before, resolve, now)
  if (!keepRest(edit, claims, live, producer.name)) return edit.events.length > 0 ? 'updated' : 'unchanged'
  edit.resolve(finding.gone ? 'absence' : 'producer', producer.name, finding.gone ?? null)
  return 'resolved'
}

/** A complete snapshot by `source` left the issue out. Only what others renew outside its scope outlasts that. */
export function applyAbsence(edit: IssueEdit, source: string, observedAt: number, gone?: string): Effect {
  const { issue } = edit
  if (!issue.firing || (issue.observedAt > observedAt && !gone)) return 'ignored'
  const before = claimsOf(issue)
  const outlasts = (claim: LeasedClaim): boolean =>
    claim.key !== ANYONE && claim.source !== source && claim.scope !== issue.scope && claim.expiresAt !== null
  const claims = before.filter((claim) => !isLive(claim) || outlasts(claim))
  if (!keepRest(edit, claims, before, source)) return 'ignored'
  edit.resolve('absence', source, gone ?? LEFT_OUT_OF_SNAPSHOT)
  return 'resolved'
}

export function applyLapses(edit: IssueEdit, outages: readonly Outage[]): Effect {
  const before = claimsOf(edit.issue)
  const lapsed = new Set(before.filter((claim) => isLive(claim) && (lapsesAt(claim, outages) ?? Infinity) <= edit.now))
  if (lapsed.size === 0) return 'unchanged'
  const claims = before.filter((claim) => !lapsed.has(claim))
  if (!keepRest(edit, claims, before, GATEWAY)) return 'unchanged'

  // Where a replica has died, the other's resolve is the last word.
  const lastWord = (quiet: LeasedClaim): LeasedClaim | undefined => {
    // A sender's only label set may be another's under a replica label. One of several is a subject of its own.
    const only = before.every((each) => each.member === quiet.member || !sameSender(each, quiet))
    return claims.find(
      ({ ended, endedAt = 0, member }) =>
        ended === 'resolved' && endedAt >= quiet.heardAt && (only || member === quiet.member),
    )
  }
  const words = [...lapsed].map(lastWord)
  if (words[0] && words.every(Boolean)) {
    edit.resolve('producer', words[0].source, 'one sender resolved it, and the others stopped reporting it')
    return 'resolved'
  }
  const senders = new Map<string, QuietSender>()
  for (const claim of lapsed) {
    const { source, sender, pushed } = claim
    const key = `${source} ${sender}`
    const once = wasRenewed(claim) ? undefined : true
    if (pushed && !(once && senders.has(key))) senders.set(key, { source, sender, heardAt: edit.issue.lastSeen, once })
  }
  const silent = [...senders.values()]
  edit.resolve('expiry', GATEWAY, 'not reported again before it expired', silent.length > 0 ? { silent } : undefined)
  return 'resolved'
}

/** Stores the claims that are left, and returns whether the issue must now resolve. */
function keepRest(edit: IssueEdit, claims: LeasedClaim[], before: LeasedClaim[], actor: string): boolean {
  const { issue } = edit
  const live = claims.filter(isLive)
  keepClaims(issue, claims)
  if (live.length === 0) return issue.firing
  // The issue shows one of its claims. If that has ended, it shows the gravest of the rest.
  const shown = before.find((claim) => shows(issue, claim))
  if (!shown || live.some(({ member, severity }) => member === shown.member && severity === shown.severity))
    return false
  const next = live.reduce((worst, claim) => (isGraver(claim.severity, worst.severity) ? claim : worst))
  const common = Object.entries(issue.labels).filter(([name]) => !Object.hasOwn(shown.labels ?? {}, name))
  const previousSeverity = issue.severity
  // No report has this digest, so the next one brings its own content.
  Object.assign(issue, {
    labels: { ...Object.fromEntries(common), ...next.labels },
    severity: next.severity,
    shapeDigest: 0,
  })
  // If the rest are only put off, this is how it will reopen.
  if (issue.firing && next.severity !== previousSeverity) edit.regrade(previousSeverity, actor)
  return false
}

function shows({ severity, labels }: Issue, claim: LeasedClaim): boolean {
  const own = Object.entries(claim.labels ?? {})
  return claim.severity === severity && own.every(([name, value]) => labels[name] === value)
}
