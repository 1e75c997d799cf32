import type { IssueEvent } from '../../src/model/event.ts'
import type { Notice } from '../../src/model/notice.ts'
import { rankOf, type Severity } from '../../src/model/severity.ts'
import type { EventView, IssueView } from '../../src/model/views.ts'
import { formatDuration, MINUTE } from '../../src/values/duration.ts'
import { LEFT_OUT_OF_SNAPSHOT, UNCONFIRMED_ENDS, type UnconfirmedEnd } from '../../src/values/unconfirmed-ends.ts'

// What to say about a notice, in no vendor's format. Nothing here is escaped or cut to length.

export type Occasion =
  | 'opened'
  | 'reopened'
  | 'raised'
  | 'lowered'
  | 'woke'
  | 'reminded'
  | 'flapping'
  | 'acknowledged'
  | 'snoozed'
  | 'commented'
  | 'changed'
  | 'resolved'
  | UnconfirmedEnd
  | 'dismissed'

export interface Link {
  kind: 'runbook' | 'source' | 'issue'
  text: string
  url: string
}

export interface Summary {
  occasion: Occasion
  severity: Severity
  /** One line, never empty. */
  title: string
  /** What happened and to what: `Raised to ERROR: Disk is full`. */
  headline: string
  /** How, when and by whom, where the headline leaves that open. */
  note: string | null
  detail: string | null
  /** The remediation when it is prose. A URL is among the links. */
  advice: string | null
  /** Most telling first. */
  labels: [name: string, value: string][]
  links: Link[]
}

const LEADING_LABELS = 'service instance host cluster env environment region namespace pod job team'.split(' ')
const LABELS_SAID_ELSEWHERE = new Set(['alertname', 'severity', 'advisor_type'])

export function summarize(notice: Notice): Summary {
  const { issue, event } = notice
  const occasion = occasionOf(notice)
  const title = oneLine(issue.title) || oneLine(issue.type) || 'Untitled issue'
  const links = linksOf(issue)
  return {
    occasion,
    severity: event.severity,
    title,
    headline: `${lead(occasion, event)}: ${title}`,
    note: [noteOf(occasion, notice), notice.note?.text].filter(Boolean).join('\n') || null,
    detail: issue.detail?.trim() || null,
    advice: links.some((link) => link.kind === 'runbook') ? null : issue.remediation?.trim() || null,
    labels: keyLabels(issue),
    links,
  }
}

/** Whether an update is worth interrupting people for. A changed annotation is not: it often holds a live value. */
export function isNewsToPeople(event: IssueEvent): boolean {
  if (event.kind === 'unsnoozed') return true
  const previous = event.data?.previousSeverity
  return event.kind === 'updated' && previous !== undefined && previous !== event.severity
}

function occasionOf({ role, event, note }: Notice): Occasion {
  if (role === 'end') return event.state === 'dismissed' ? 'dismissed' : (event.resolved_by ?? 'resolved')
  if (note?.kind === 'flapping') return 'flapping'
  // These carry an earlier event, which is not the news.
  if (note?.kind === 'reminder' || note?.kind === 'escalation') return 'reminded'
  if (event.kind === 'unsnoozed') return 'woke'
  if (role === 'update' && (event.kind === 'acknowledged' || event.kind === 'snoozed' || event.kind === 'commented')) {
    return event.kind
  }
  if (event.kind === 'reopened') return 'reopened'
  if (event.previous_severity && event.previous_severity !== event.severity) {
    return rankOf(event.severity) < rankOf(event.previous_severity) ? 'raised' : 'lowered'
  }
  if (role === 'open') return 'opened'
  return note ? 'reminded' : 'changed'
}

function lead(occasion: Occasion, { severity, kind }: EventView): string {
  return {
    opened: severity,
    reopened: `${severity}, reopened`,
    raised: `Raised to ${severity}`,
    lowered: `Lowered to ${severity}`,
    woke: `${severity}, still open`,
    reminded: `${severity}, still open`,
    flapping: `${severity}, flapping`,
    acknowledged: `${severity}, acknowledged`,
    snoozed: `${severity}, snoozed`,
    commented: 'Comment',
    changed: `${severity}, ${kind}`,
    resolved: 'Resolved',
    ...UNCONFIRMED_ENDS,
    dismissed: 'Dismissed',
  }[occasion]
}

function noteOf(occasion: Occasion, { issue, event }: Notice): string | null {
  // An issue that has opened again since no longer holds the start of this event's episode.
  const age = issue.episode === event.episode && formatDuration(Date.parse(event.at) - Date.parse(issue.opened_at))
  const openFor = age ? ` Open for ${age}.` : ''
  const cause = `by ${event.actor}${event.reason ? `: ${oneLine(event.reason)}` : '.'}`
  switch (occasion) {
    case 'reopened':
      return `Reopened ${cause}`
    case 'raised':
    case 'lowered':
      return `Was ${event.previous_severity}.${openFor}`
    case 'woke':
      return `The snooze ended and it is still firing.${openFor}`
    case 'acknowledged':
      return `Acknowledged ${cause}`
    case 'snoozed':
      return `Snoozed ${event.snoozed_until ? `for ${formatDuration(roundedSpan(event.at, event.snoozed_until))} ` : ''}${cause}`
    case 'commented':
      return `${event.actor} commented: ${event.body ?? ''}`
    case 'resolved':
    case 'dismissed':
      return `Was ${event.severity}. ${lead(occasion, event)} ${age ? `after ${age} ` : ''}${cause}`
    case 'expiry':
      return `Was ${event.severity}. Expired${age ? ` after ${age}` : ''}: its reports stopped, and nobody said that it recovered.`
    case 'absence': {
      const explained = event.reason !== LEFT_OUT_OF_SNAPSHOT && event.reason
      const why = explained ? oneLine(explained) : `the latest results from ${event.actor} leave it out`
      return `Was ${event.severity}. Ended${age ? ` after ${age}` : ''}: ${why}.`
    }
    default:
      return null
  }
}

/** A snooze of an hour is recorded a moment after it was asked for, and should not read as 59m 59s. */
function roundedSpan(from: string, to: string): number {
  const ms = Date.parse(to) - Date.parse(from)
  return ms < 5 * MINUTE ? ms : Math.round(ms / MINUTE) * MINUTE
}

function keyLabels(issue: IssueView): Summary['labels'] {
  const rank = (name: string): number => {
    const index = LEADING_LABELS.indexOf(name)
    return index === -1 ? LEADING_LABELS.length : index
  }
  const labels = Object.entries(issue.labels)
    .filter(([name, value]) => value.trim() !== '' && !name.startsWith('__') && !LABELS_SAID_ELSEWHERE.has(name))
    .sort(([a], [b]) => rank(a) - rank(b) || (a < b ? -1 : 1))
  // Without labels, only the fingerprint tells two issues of one type apart.
  return labels.length === 0 && issue.fingerprint.trim() !== '' ? [['fingerprint', issue.fingerprint]] : labels
}

function linksOf(issue: IssueView): Link[] {
  const candidates = [
    ['runbook', 'Runbook', issue.remediation],
    ['source', 'Source', issue.link],
    ['issue', 'View issue', issue.url],
  ] as const
  return candidates.flatMap(([kind, text, target]) => {
    const url = webUrl(target?.trim() ?? '')
    return url ? [{ kind, text, url }] : []
  })
}

/** The text as a link that is safe to show to a channel: http(s) only, without credentials. */
function webUrl(text: string): string | undefined {
  if (!/^https?:\/\/\S+$/i.test(text) || !URL.canParse(text)) return undefined
  const url = new URL(text)
  url.username = ''
  url.password = ''
  return url.href
}

export function oneLine(text: string): string {
  return text.replace(/[\s\p{Cc}]+/gu, ' ').trim()
}
