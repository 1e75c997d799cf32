import type { Notice } from '../../src/model/notice.ts'
import type { Severity } from '../../src/model/severity.ts'
import { fit, jsonBytes } from './fit.ts'
import { type Link, type Summary, summarize } from './summary.ts'

// Each is within Slack's limit for its block. Together they keep the blocks under 10,000 bytes: Slack also has an
// undocumented total, reported from about 11,300 characters.
const MAX_BYTES = {
  notification: 400,
  header: 150,
  title: 600,
  note: 400,
  detail: 1800,
  advice: 800,
  labelName: 50,
  labelValue: 150,
  footer: 200,
}
const MAX_LINK_BYTES: Record<Link['kind'], number> = { runbook: 900, source: 1800, issue: 500 }
const MAX_LABELS = 8
const MAX_LABELS_AT_END = 4

const SEVERITY_ICONS: Record<Severity, string> = { ERROR: '🔴', WARN: '🟠', INFO: '🔵' }

type Text = { type: 'plain_text'; text: string; emoji: false } | { type: 'mrkdwn'; text: string; verbatim: true }

export type Block =
  | { type: 'header' | 'section'; text: Text }
  | { type: 'section'; fields: Text[] }
  | { type: 'context'; elements: Text[] }

export interface SlackMessage {
  /** Shown in notifications and to screen readers. */
  text: string
  blocks: Block[]
  unfurl_links: false
  unfurl_media: false
}

export function slackMessage(notice: Notice): SlackMessage {
  const summary = summarize(notice)
  const ended = notice.role === 'end'
  const headline = `${icon(summary)} ${summary.headline}`
  const labels = summary.labels.slice(0, ended ? MAX_LABELS_AT_END : MAX_LABELS)
  const links = summary.links.filter((link) => !ended || link.kind === 'issue').flatMap(linkMarkup)

  const header = literal(headline, MAX_BYTES.header)
  const blocks: Block[] = [{ type: 'header', text: header }]
  const say = (text: string | null, maxBytes: number): void => {
    if (text) blocks.push({ type: 'section', text: literal(text, maxBytes) })
  }
  if (header.text !== escapeText(headline)) say(summary.title, MAX_BYTES.title)
  say(summary.note, MAX_BYTES.note)
  if (!ended) say(summary.detail, MAX_BYTES.detail)
  if (labels.length > 0) blocks.push({ type: 'section', fields: labels.map(labelField) })
  if (!ended) say(summary.advice && `What to do: ${summary.advice}`, MAX_BYTES.advice)
  if (links.length > 0) blocks.push({ type: 'section', text: markup(links.join('  ·  ')) })
  blocks.push({ type: 'context', elements: [footer(notice, summary.labels.length - labels.length)] })

  // Two issues of one type often share a title, so the notification also says where.
  const where = labels.slice(0, 2).map(([, value]) => value)
  const notification = where.length > 0 ? `${headline} (${where.join(', ')})` : headline
  return {
    text: fit(notification, MAX_BYTES.notification, escapeText),
    blocks,
    unfurl_links: false,
    unfurl_media: false,
  }
}

function icon({ occasion, severity }: Summary): string {
  if (occasion === 'resolved') return '✅'
  return occasion === 'dismissed' ? '⚪' : SEVERITY_ICONS[severity]
}

function labelField([name, value]: [string, string]): Text {
  return markup(`*${fit(name, MAX_BYTES.labelName, escapeText)}*\n${fit(value, MAX_BYTES.labelValue, escapeText)}`)
}

function footer({ issue }: Notice, labelsLeftOut: number): Text {
  const parts = [issue.project_ref, issue.type, `from ${issue.source.kind}`]
  if (labelsLeftOut > 0) parts.push(`${labelsLeftOut} more ${labelsLeftOut === 1 ? 'label' : 'labels'}`)
  return literal(parts.join(' · '), MAX_BYTES.footer)
}

/** Not a button, which shows a warning unless an app answers the click. An over-long link is dropped: cut, it misleads. */
function linkMarkup({ kind, text, url }: Link): string[] {
  const link = `<${escapeText(url.replace(/[|<>]/g, encodeURIComponent))}|${text}>`
  return jsonBytes(link) <= MAX_LINK_BYTES[kind] ? [link] : []
}

/** For a producer's prose, since mrkdwn has no escape for `*`, `_` or `~`. */
function literal(text: string, maxBytes: number): Text {
  return { type: 'plain_text', text: fit(text, maxBytes, escapeText), emoji: false }
}

/** Without `verbatim`, Slack makes a mention of a bare `@here`. */
function markup(text: string): Text {
  return { type: 'mrkdwn', text, verbatim: true }
}

function escapeText(text: string): string {
  return text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;')
}
