import { fit, jsonBytes, type Piece } from '../fit.ts'
import { ICONS, listItems, type Message } from '../message.ts'
import type { Link } from '../summary.ts'

// Each is within Slack's limit for its block. Slack also has an undocumented total, reported from about 11,300.
const MAX_BYTES = {
  notification: 400,
  header: 150,
  title: 600,
  note: 400,
  detail: 1800,
  text: 2800,
  advice: 800,
  labelName: 50,
  labelValue: 150,
  item: 200,
  items: 2900,
  footer: 200,
  blocks: 10_000,
}
const MAX_LINK_BYTES: Record<Link['kind'], number> = { runbook: 900, source: 1800, issue: 500 }
const READS_AS_MARKUP = /[*~`]|(?<![A-Za-z\d])_|:[\w+-]+:|^&gt;/m

type Text = { type: 'plain_text'; text: string; emoji: false } | { type: 'mrkdwn'; text: string; verbatim: true }

export interface Button {
  type: 'button'
  action_id: string
  value: string
  text: Text
  style?: 'primary' | 'danger'
  confirm?: Record<'title' | 'text' | 'confirm' | 'deny', Text>
}

export type Block =
  | { type: 'header' | 'section'; text: Text }
  | { type: 'section'; fields: Text[] }
  | { type: 'context'; elements: Text[] }
  | { type: 'actions'; elements: Button[] }

export interface SlackMessage {
  /** Shown in notifications and to screen readers. */
  text: string
  blocks: Block[]
  unfurl_links: false
  unfurl_media: false
}

export function slackMessage(message: Message, buttons: Button[] = []): SlackMessage {
  const blocks = blocksOf(message, buttons, MAX_BYTES.detail)
  const excess = jsonBytes(blocks) - MAX_BYTES.blocks
  return withNotification(message, excess > 0 ? blocksOf(message, buttons, MAX_BYTES.detail - excess) : blocks)
}

/** A line for a thread. With `headed` it names the issue too, for when it is also shown in the channel. */
export function slackReply(message: Message, headed: boolean): SlackMessage {
  const lines = [(headed || !message.note) && `${headlineOf(message)}${message.where}`, message.note]
  const texts = lines.flatMap((line) => (line ? [literal(line, MAX_BYTES.detail)] : []))
  // A mention that the template's author wrote must also reach people with a reminder.
  if (headed && message.text) texts.push(templated(message.text))
  return withNotification(
    message,
    texts.map((text) => ({ type: 'section', text })),
  )
}

function withNotification(message: Message, blocks: Block[]): SlackMessage {
  const text = fit(headlineOf(message) + message.where, MAX_BYTES.notification, escapeText)
  return { text, blocks, unfurl_links: false, unfurl_media: false }
}

function headlineOf({ tone, headline }: Message): string {
  return `${ICONS[tone]} ${headline}`
}

function blocksOf(message: Message, buttons: Button[], maxDetailBytes: number): Block[] {
  const header = literal(headlineOf(message), MAX_BYTES.header)
  const blocks: Block[] = [{ type: 'header', text: header }]
  const say = (text: string | null, maxBytes: number): void => {
    if (text) blocks.push({ type: 'section', text: literal(text, maxBytes) })
  }
  if (header.text !== escapeText(headlineOf(message))) say(message.title, MAX_BYTES.title)
  say(message.note, MAX_BYTES.note)
  say(message.detail, maxDetailBytes)
  if (message.text) blocks.push({ type: 'section', text: templated(message.text) })
  if (message.labels.length > 0) blocks.push({ type: 'section', fields: message.labels.map(labelField) })
  say(message.advice && `What to do: ${message.advice}`, MAX_BYTES.advice)

  const { lines, rest } = listItems(message, MAX_BYTES.items, ({ text, url }) =>
    link(url, fit(text, MAX_BYTES.item, escapeText)),
  )
  if (lines.length > 0) blocks.push({ type: 'section', text: markup(lines.join('\n')) })
  say(rest, MAX_BYTES.note)

  const links = message.links.flatMap(linkMarkup)
  if (links.length > 0) blocks.push({ type: 'section', text: markup(links.join('  ·  ')) })
  if (buttons.length > 0) blocks.push({ type: 'actions', elements: buttons })
  blocks.push({ type: 'context', elements: [literal(message.footer, MAX_BYTES.footer)] })
  return blocks
}

function templated(pieces: Piece[]): Text {
  // In `<{{ issue.link }}|Source>`, a link of `!channel` would complete a mention.
  let before = ''
  const disarmed = pieces.map(({ text, authored }) => {
    const completesMention = !authored && before.endsWith('<') && /^[!@#]/.test(text)
    before = text || before
    return { authored, text: completesMention ? `\u200b${text}` : text }
  })
  return markup(fit(disarmed, MAX_BYTES.text, escapeText))
}

/** The name is bold unless Slack would restyle the label, or show the `:ab:` of a MAC address as an emoji. */
function labelField([name, value]: [string, string]): Text {
  const shownName = fit(name, MAX_BYTES.labelName, escapeText)
  const shownValue = fit(value, MAX_BYTES.labelValue, escapeText)
  const text = `${shownName}\n${shownValue}`
  return READS_AS_MARKUP.test(text)
    ? { type: 'plain_text', text, emoji: false }
    : markup(`*${shownName}*\n${shownValue}`)
}

/** Not a button, which shows a warning unless an app answers the click. An over-long link is dropped: cut, it misleads. */
function linkMarkup({ kind, text, url }: Link): string[] {
  const written = link(url, text)
  return jsonBytes(written) <= MAX_LINK_BYTES[kind] ? [written] : []
}

function link(url: string, escapedText: string): string {
  return `<${escapeText(url.replace(/[|<>]/g, encodeURIComponent))}|${escapedText}>`
}

/** For a producer's prose, since mrkdwn has no escape for `*`, `_` or `~`. */
export function literal(text: string, maxBytes: number): Text {
  return { type: 'plain_text', text: fit(text, maxBytes, escapeText), emoji: false }
}

/** Without `verbatim`, Slack makes a mention of a bare `@here`. */
function markup(text: string): Text {
  return { type: 'mrkdwn', text, verbatim: true }
}

function escapeText(text: string): string {
  return text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;')
}
