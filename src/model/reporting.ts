import { MINUTE, SECOND } from '../values/duration.ts'
import { act } from './actions.ts'
import { claimsOf, isLive, keepClaims, type LeasedClaim, withoutLease } from './claim.ts'
import { claimIn, isKeptUp, sameClaim, sameSender, withClaim } from './claiming.ts'
import type { Effect } from './command.ts'
import { digest } from './digest.ts'
import { applyResolve } from './ending.ts'
import type { Finding } from './finding.ts'
import { type Content, type Issue, startOf } from './issue.ts'
import { GATEWAY, IssueEdit } from './issue-edit.ts'
import type { Report } from './report.ts'
import { isGraver } from './severity.ts'

/** How far one HA sender may lag behind another's resolve. */
const LATE_COPY_MS = 2 * MINUTE
/** Longer than the 15 seconds for which one peer of an Alertmanager cluster waits on another. */
const PUT_OFF_MS = 20 * SECOND

/** A sender's clock in the future counts as now, so that it never blocks later reports. */
function observedAt(finding: Finding, now: number): number {
  return Math.min(finding.observedAt ?? now, now)
}

export function openIssue(report: Report, now: number): IssueEdit {
  const { finding, content } = report
  const claim = withoutLease(claimIn(report, now))
  const edit = new IssueEdit(
    {
      id: report.issueId,
      type: finding.type,
      fingerprint: finding.fingerprint,
      holder: finding.apart ?? null,
      apartFrom: report.apartFrom ?? null,
      claims: [claim],
      claimKey: claim.key,
      leases: null,
      severity: content.severity,
      title: content.title,
      detail: content.detail,
      categories: content.categories,
      remediation: content.remediation,
      metadata: content.metadata,
      labels: content.labels,
      source: content.source,
      link: content.link,
      shapeDigest: report.shapeDigest,
      proseDigest: report.proseDigest,
      state: 'open',
      firing: true,
      scope: report.producer.scope ?? null,
      episode: 1,
      peak: null,
      firstSeen: now,
      lastSeen: now,
      openedAt: now,
      observedAt: observedAt(finding, now),
      startedAt: finding.startedAt ?? null,
      beganAt: finding.startedAt ?? null,
      expiresAt: report.expiresAt,
      resolvedAt: null,
      resolvedBy: null,
      dismissedAt: null,
      snoozedUntil: null,
      terms: null,
      acknowledgedAt: null,
      assignee: null,
      taken: null,
      recordedAt: now,
    },
    now,
  )
  edit.record('created', report.producer.name)
  decide(edit, report)
  return edit
}

export function applyReport(edit: IssueEdit, report: Report): Effect {
  const { issue } = edit
  const { finding } = report
  if (finding.observedAt !== undefined && finding.observedAt < issue.observedAt) return 'ignored'
  if (finding.state === 'resolved') return applyResolve(edit, report)
  // It cannot mute what others report. Taken as a report, it would rewrite their issue and hold it open.
  const token = limitedToken(report)
  if (token !== undefined && !report.plain && othersClaim(issue, token)) return 'ignored'
  const onlyDecides =
    finding.state === 'dismissed'
      ? isBare(finding) || !issue.firing
      : finding.state === 'snoozed' && isBare(finding) && issue.firing
  const effect = onlyDecides ? 'unchanged' : applyFiring(edit, report)
  return decide(edit, report) ? 'updated' : effect
}

/** The store's `touchIssues` is this function's do-little case in SQL. */
function applyFiring(edit: IssueEdit, report: Report): Effect {
  const { issue, now } = edit
  const { finding, producer } = report
  const before = claimsOf(issue)
  const made = claimIn(report, now)
  const known = before.find((claim) => isLive(claim) && sameClaim(claim, made))
  if (mayBeLateCopy(issue, before, made, now)) made.putOffUntil = known?.putOffUntil ?? now + PUT_OFF_MS
  const claims = withClaim(before, made, now)
  const previousSeverity = issue.severity
  const outranked = claims.some(
    (other) =>
      isLive(other) && isGraver(other.severity, made.severity) && (other.member !== made.member || isKeptUp(other)),
  )
  const changed = !outranked && takeContent(issue, report)
  if (finding.apart && Object.entries(finding.apart).some(([name, value]) => issue.holder?.[name] !== value))
    issue.holder = { ...issue.holder, ...finding.apart }
  issue.lastSeen = Math.max(issue.lastSeen, now)
  issue.observedAt = Math.max(issue.observedAt, observedAt(finding, now))
  keepClaims(issue, claims)
  if ((made.putOffUntil ?? 0) > now) return 'ignored'

  if (!issue.firing) {
    issue.startedAt = issue.beganAt = finding.startedAt ?? null
    edit.refire(producer.name, null)
  } else {
    if (finding.startedAt !== undefined) {
      issue.beganAt = Math.min(startOf(issue) ?? finding.startedAt, finding.startedAt)
      issue.startedAt = Math.max(issue.startedAt ?? finding.startedAt, finding.startedAt)
    }
    if (previousSeverity !== issue.severity) edit.regrade(previousSeverity, producer.name)
    else if (changed && now - issue.recordedAt >= producer.updateIntervalMs) {
      issue.recordedAt = now
      edit.record('updated', producer.name)
    }
  }
  liftUncovered(edit)
  return changed || edit.events.length > 0 ? 'updated' : 'unchanged'
}

/** Returns whether that changed what a person reads. */
function takeContent(issue: Issue, { content, producer, shapeDigest, proseDigest }: Report): boolean {
  const changed =
    proseDigest !== issue.proseDigest || (shapeDigest !== issue.shapeDigest && traits(content) !== traits(issue))
  if (changed || shapeDigest !== issue.shapeDigest || !issue.firing) {
    Object.assign(issue, content, { shapeDigest, proseDigest })
    issue.scope = producer.scope ?? issue.scope
  }
  return changed
}

/** Reopens an issue for a report that was put off, and that no resolve has followed. */
export function applyPutOff(edit: IssueEdit): void {
  const { issue, now } = edit
  const due = !issue.firing && issue.claims?.find((claim) => isLive(claim) && (claim.putOffUntil ?? 0) <= now)
  if (!due) return
  issue.startedAt = issue.beganAt = due.startedAt ?? null
  edit.refire(due.source, 'it was reported again after its resolve, and no other resolve followed')
  liftUncovered(edit)
}

/** Ends a dismissal or a snooze whose terms no longer hold. */
function liftUncovered(edit: IssueEdit): void {
  const { terms, severity } = edit.issue
  if (terms?.upTo && isGraver(severity, terms.upTo)) edit.lift(GATEWAY, `it has become worse than ${terms.upTo}`)
  else if (terms?.token !== undefined && othersClaim(edit.issue, terms.token))
    edit.lift(GATEWAY, `another sender than ${terms.token} reports it`)
}

function othersClaim(issue: Issue, token: string): boolean {
  return claimsOf(issue).some((claim) => isLive(claim) && (claim.pushed || claim.sender !== token))
}

function limitedToken({ producer: { token } }: Report): string | undefined {
  return token?.ingestOnly ? token.name : undefined
}

/** A finding may carry a person's decision with it. Returns whether that changed anything. */
function decide(edit: IssueEdit, report: Report): boolean {
  const { finding, producer } = report
  if (finding.state !== 'dismissed' && finding.state !== 'snoozed') return false
  const recorded = edit.events.length
  const by = { actor: producer.name, reason: null, token: limitedToken(report) }
  if (finding.state === 'dismissed') act(edit, { kind: 'dismiss', ...by })
  else if (finding.snoozedUntil !== undefined && finding.snoozedUntil > edit.now)
    act(edit, { kind: 'snooze', until: finding.snoozedUntil, ...by })
  return edit.events.length > recorded
}

/** It names an issue and says nothing about it, so it must not wipe what is known. */
function isBare({ severity, title, detail, categories, remediation, metadata, labels }: Finding): boolean {
  return [severity, title, detail, categories, remediation, metadata, labels].every((field) => field === undefined)
}

function traits({ severity, categories, labels }: Content): number {
  return digest([severity, categories, labels])
}

function mayBeLateCopy(issue: Issue, claims: readonly LeasedClaim[], made: LeasedClaim, now: number): boolean {
  const { startedAt } = made
  if (issue.resolvedAt === null || now - issue.resolvedAt > LATE_COPY_MS) return false
  // An alert's sender may itself say that it is gone.
  const saidGone = issue.resolvedBy === 'absence' && claims.some(({ endedAt }) => endedAt === issue.resolvedAt)
  if (issue.resolvedBy !== 'producer' && !saidGone) return false
  if (startedAt === undefined || issue.startedAt === null) return false
  // HA replicas start one episode at slightly different times, and we keep the latest.
  if (startedAt === issue.startedAt || (startedAt < issue.startedAt && issue.startedAt <= issue.resolvedAt)) return true
  const unheardOf = !claims.some((claim) => !isLive(claim) && sameSender(claim, made))
  return made.pushed === true && unheardOf && issue.claims !== null && startedAt < issue.resolvedAt
}
