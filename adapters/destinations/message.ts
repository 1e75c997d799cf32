import type { Bundle, Notice } from '../../src/model/notice.ts'
import { SEVERITIES, type Severity } from '../../src/model/severity.ts'
import { jsonBytes, type Piece } from './fit.ts'
import { oneLine, type Summary, summarize } from './summary.ts'
import { plainText, type Templates, templateWarning } from './template.ts'

// One shape for a notice and for a bundle, so that each vendor has one renderer. Nothing here is escaped or cut.

/** Also the word that a bundle counts by. Only `resolved`, an end that somebody vouched for, is green. */
export type Tone = Severity | 'no longer reported' | 'no longer found' | 'ended' | 'resolved' | 'dismissed'

export interface Message extends Summary {
  tone: Tone
  /** Two issues of one type often share a title, so a notification also says where: ` (db-01, eu)`. */
  where: string
  /** The destination's `text` template, filled in. */
  text: Piece[] | null
  /** A bundle's first issues, and how many it has in all. */
  items: Item[]
  itemCount: number
  footer: string
  /** Why a template was not used, for the delivery's record. */
  warning?: string
}

export interface Item {
  text: string
  url: string
}

export const ICONS: Record<Tone, string> = {
  ERROR: '🔴',
  WARN: '🟠',
  INFO: '🔵',
  'no longer reported': '❔',
  'no longer found': '⚪',
  ended: '⚪',
  resolved: '✅',
  dismissed: '⚪',
}
export const COLOURS: Record<Tone, string> = {
  ERROR: '#c62828',
  WARN: '#b45309',
  INFO: '#1d4ed8',
  'no longer reported': '#57606a',
  'no longer found': '#57606a',
  ended: '#57606a',
  resolved: '#15803d',
  dismissed: '#57606a',
}

const TONES: readonly Tone[] = [
  ...SEVERITIES,
  'no longer reported',
  'no longer found',
  'ended',
  'resolved',
  'dismissed',
]
const MAX_ITEMS = 50
const MAX_LABELS = 8
const MAX_LABELS_AT_END = 4
const TEMPLATE_FAILED = "The destination's template failed, so this is the standard message."

/** What a template can read. */
export function scopeOf(notice: Notice): Record<string, unknown> {
  const { id, role, issue, event } = notice
  const { headline, note } = summarize(notice)
  return { id, role, issue, event, labels: issue.labels, annotations: issue.metadata.annotations, headline, note }
}

export function messageOf(notice: Notice, templates: Templates): Message {
  const { issue } = notice
  const filled: Record<keyof Templates, Piece[]> = { title: [], text: [] }
  for (const option of ['title', 'text'] as const) {
    const { pieces = [], fault } = templates[option]?.fill(scopeOf(notice)) ?? {}
    if (fault !== undefined) return withTemplateFailure(messageOf(notice, {}), option, fault)
    filled[option] = pieces
  }
  const { title, text } = filled
  const ownTitle = oneLine(plainText(title))
  const summary = summarize(ownTitle ? { ...notice, issue: { ...issue, title: ownTitle } } : notice)
  const ownText = plainText(text).trim() === '' ? null : text
  const labels = ownText ? [] : summary.labels.slice(0, notice.role === 'end' ? MAX_LABELS_AT_END : MAX_LABELS)
  const leftOut = ownText ? 0 : summary.labels.length - labels.length
  const where = summary.labels.slice(0, 2).map(([, value]) => oneLine(value))
  const footer = [issue.project_ref, issue.type, `from ${issue.source.kind}`]
  if (leftOut > 0) footer.push(`${leftOut} more ${leftOut === 1 ? 'label' : 'labels'}`)
  return {
    ...summary,
    ...(ownText && { detail: null, advice: null }),
    tone: toneOf(notice),
    where: where.length > 0 && !ownTitle ? ` (${where.join(', ')})` : '',
    text: ownText,
    labels,
    items: [],
    itemCount: 0,
    footer: footer.join(' · '),
  }
}

export function withTemplateFailure(message: Message, option: string, fault: string): Message {
  const note = [TEMPLATE_FAILED, message.note].filter(Boolean).join('\n')
  return { ...message, note, warning: templateWarning(option, fault) }
}

/** For a post of its own. An end is kept short, since the opening is still there to read. */
export function postOf(notice: Notice, templates: Templates): Message {
  const message = messageOf(notice, templates)
  if (notice.role !== 'end') return message
  return { ...message, detail: null, advice: null, links: message.links.filter((link) => link.kind === 'issue') }
}

export function digestOf(bundle: Bundle, { title }: Templates): Message {
  // What is open comes first, so that the ends of an earlier storm cannot crowd it out of the list.
  const notices = latestOfEachIssue(bundle).sort((a, b) => TONES.indexOf(toneOf(a)) - TONES.indexOf(toneOf(b)))
  const tones = notices.map(toneOf)
  const counts = [...new Set(tones)].map((tone) => `${tones.filter((each) => each === tone).length} ${tone}`)
  const group = Object.entries(bundle.groupedBy)
    .filter(([, value]) => value !== '')
    .map(([name, value]) => oneLine(`${name}=${value}`))
  const headline = `${notices.length} ${notices.length === 1 ? 'issue' : 'issues'}: ${counts.join(', ')}`
  const where = group.length > 0 ? ` (${group.join(', ')})` : ''
  const notes = new Set(notices.flatMap((notice) => notice.note?.text ?? []))
  const listed = notices
    .slice(0, MAX_ITEMS)
    .map((notice) => ({ ...messageOf(notice, { title }), url: notice.issue.url }))
  return {
    occasion: 'changed',
    severity: notices[0]?.event.severity ?? 'INFO',
    tone: tones[0] ?? 'INFO',
    title: headline + where,
    headline: headline + where,
    where: '',
    note: [...notes].slice(0, 3).join('\n') || null,
    detail: null,
    text: null,
    advice: null,
    labels: [],
    links: [{ kind: 'issue', text: 'View all issues', url: bundle.url }],
    items: listed.map(({ tone, headline, where, url }) => ({ text: `${ICONS[tone]} ${headline}${where}`, url })),
    itemCount: notices.length,
    footer: notices[0]?.issue.project_ref ?? 'advisor-gateway',
    warning: listed.find(({ warning }) => warning)?.warning,
  }
}

/** An issue that opened and ended while its notices waited is shown once, as it now stands. */
export function latestOfEachIssue({ notices }: Bundle): Notice[] {
  const order = ({ event, role }: Notice): number => Number(event.id) * 2 + (role === 'open' ? 0 : 1)
  const latest = new Map<string, Notice>()
  for (const notice of notices) {
    const known = latest.get(notice.issue.id)
    if (!known || order(notice) >= order(known)) latest.set(notice.issue.id, notice)
  }
  return [...latest.values()]
}

/** As many of a bundle's issues as fit, each written by `write`, and words for the rest. */
export function listItems<Line>(
  { items, itemCount }: Message,
  maxBytes: number,
  write: (item: Item) => Line,
): { lines: Line[]; rest: string | null } {
  const lines: Line[] = []
  let bytes = 0
  for (const item of items) {
    const line = write(item)
    bytes += jsonBytes(line)
    if (bytes > maxBytes) break
    lines.push(line)
  }
  return { lines, rest: itemCount > lines.length ? `and ${itemCount - lines.length} more` : null }
}

function toneOf({ role, event }: Notice): Tone {
  if (event.state === 'dismissed') return 'dismissed'
  if (role === 'end' && event.resolved_by)
    return event.resolved_by === 'expiry' ? 'no longer reported' : 'no longer found'
  if (role === 'end') return 'resolved'
  // A later comment does not say how the issue ended.
  return event.kind === 'commented' && event.state === 'resolved' ? 'ended' : event.severity
}
