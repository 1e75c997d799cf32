import { MINUTE } from '../values/duration.ts'
import { act } from './actions.ts'
import type { Effect } from './command.ts'
import { digest } from './digest.ts'
import type { Finding } from './finding.ts'
import type { Content, Issue } from './issue.ts'
import { IssueEdit } from './issue-edit.ts'
import type { Report } from './report.ts'

/** How far one HA sender may lag behind another's resolve. */
const LATE_COPY_MS = 2 * MINUTE

/** A sender's clock in the future counts as now, so that it never blocks later reports. */
function observedAt(finding: Finding, now: number): number {
  return Math.min(finding.observedAt ?? now, now)
}

export function openIssue(report: Report, now: number): IssueEdit {
  const { finding, content } = report
  const edit = new IssueEdit(
    {
      id: report.issueId,
      type: finding.type,
      fingerprint: finding.fingerprint,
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
      firstSeen: now,
      lastSeen: now,
      openedAt: now,
      observedAt: observedAt(finding, now),
      startedAt: finding.startedAt ?? null,
      expiresAt: report.expiresAt,
      resolvedAt: null,
      resolvedBy: null,
      dismissedAt: null,
      snoozedUntil: null,
      acknowledgedAt: null,
      recordedAt: now,
    },
    now,
  )
  edit.record('created', report.producer.name)
  decide(edit, report)
  return edit
}

export function applyReport(edit: IssueEdit, report: Report): Effect {
  const { issue, now } = edit
  const { finding } = report
  if (finding.observedAt !== undefined && finding.observedAt < issue.observedAt) return 'ignored'
  if (finding.state === 'resolved') return applyResolve(edit, report)
  if (isLateCopy(issue, finding, now)) return 'ignored'
  const onlyDecides =
    finding.state === 'dismissed'
      ? isBare(finding) || !issue.firing
      : finding.state === 'snoozed' && isBare(finding) && issue.firing
  const changed = !onlyDecides && applyFiring(edit, report)
  return decide(edit, report) || changed ? 'updated' : 'unchanged'
}

function applyResolve(edit: IssueEdit, { finding, producer }: Report): Effect {
  const { issue, now } = edit
  if (issue.firing && endedBeforeEpisode(issue, finding, now)) return 'ignored'
  issue.observedAt = Math.max(issue.observedAt, observedAt(finding, now))
  if (!issue.firing) return 'unchanged'
  edit.resolve('producer', producer.name, null)
  return 'resolved'
}

/** Returns whether anything but liveness changed. The store's `touchIssues` is this function's do-little case in SQL. */
function applyFiring(edit: IssueEdit, report: Report): boolean {
  const { issue, now } = edit
  const { finding, content, producer } = report
  const previousSeverity = issue.severity
  const changed =
    report.proseDigest !== issue.proseDigest ||
    (report.shapeDigest !== issue.shapeDigest && traits(content) !== traits(issue))
  if (changed || report.shapeDigest !== issue.shapeDigest || !issue.firing) {
    Object.assign(issue, content, { shapeDigest: report.shapeDigest, proseDigest: report.proseDigest })
    issue.scope = producer.scope ?? issue.scope
  }
  issue.lastSeen = Math.max(issue.lastSeen, now)
  issue.observedAt = Math.max(issue.observedAt, observedAt(finding, now))
  issue.expiresAt = report.expiresAt

  if (!issue.firing) {
    issue.startedAt = finding.startedAt ?? null
    edit.refire(producer.name, null)
    return true
  }
  if (finding.startedAt !== undefined)
    issue.startedAt = Math.max(issue.startedAt ?? finding.startedAt, finding.startedAt)
  const regraded = previousSeverity !== issue.severity
  if (regraded || (changed && now - issue.recordedAt >= producer.updateIntervalMs)) {
    issue.recordedAt = now
    edit.record('updated', producer.name, null, regraded ? { previousSeverity } : null)
  }
  return changed
}

/** A finding may carry a person's decision with it. Returns whether that changed anything. */
function decide(edit: IssueEdit, { finding, producer }: Report): boolean {
  const recorded = edit.events.length
  const by = { actor: producer.name, reason: null }
  if (finding.state === 'dismissed') act(edit, { kind: 'dismiss', ...by })
  if (finding.state === 'snoozed' && finding.snoozedUntil !== undefined && finding.snoozedUntil > edit.now) {
    act(edit, { kind: 'snooze', until: finding.snoozedUntil, ...by })
  }
  return edit.events.length > recorded
}

/** It names an issue and says nothing about it, so it must not wipe what is known. */
function isBare({ severity, title, detail, categories, remediation, metadata, labels }: Finding): boolean {
  return [severity, title, detail, categories, remediation, metadata, labels].every((field) => field === undefined)
}

function traits({ severity, categories, labels }: Content): number {
  return digest([severity, categories, labels])
}

function isLateCopy(issue: Issue, { startedAt }: Finding, now: number): boolean {
  if (issue.resolvedBy !== 'producer' || issue.resolvedAt === null || now - issue.resolvedAt > LATE_COPY_MS)
    return false
  if (startedAt === undefined || issue.startedAt === null) return false
  // HA replicas start one episode at slightly different times, and we keep the latest.
  return startedAt === issue.startedAt || (startedAt < issue.startedAt && issue.startedAt <= issue.resolvedAt)
}

function endedBeforeEpisode(issue: Issue, { endedAt }: Finding, now: number): boolean {
  if (endedAt === undefined) return false
  // A start still in the future when last heard is compared only with an end from the same fast clock.
  const trusted = issue.startedAt !== null && (issue.startedAt <= issue.lastSeen || endedAt > now)
  return endedAt < (trusted ? (issue.startedAt ?? 0) : issue.openedAt)
}
