import { SECOND } from '../../src/values/duration.ts'
import { HttpUrl, secret } from '../../src/values/options.ts'
import { type DestinationAdapter, defineDestination, type Outcome, type Sending } from './destination.ts'
import { postJson } from './exchange.ts'
import { fit } from './fit.ts'
import { escapeMarkdown } from './markdown.ts'
import { digestOf, ICONS, listItems, type Message, postOf, type Tone } from './message.ts'
import { isNewsToPeople } from './summary.ts'
import { templateOptions, withWarning } from './template.ts'

// Together these stay under a message's 28 KB.
const MAX_BYTES = { line: 600, prose: 4000, label: 200, link: 2000, item: 200, items: 12_000 }

const COLOUR_NAMES: Record<Tone, string> = {
  ERROR: 'attention',
  WARN: 'warning',
  INFO: 'accent',
  'no longer reported': 'default',
  'no longer found': 'default',
  ended: 'default',
  resolved: 'good',
  dismissed: 'default',
}

/** A Workflows webhook. Its 202 says only that the flow started. */
export const teams: DestinationAdapter = defineDestination({
  kind: 'teams',
  options: { url: secret(HttpUrl), ...templateOptions },
  address: ['url'],
  pace: { messages: 4, perMs: 2 * SECOND },
  wantsUpdate: isNewsToPeople,
  send: (notice, options, sending) => post(postOf(notice, options), options.url, sending),
  sendBundle: (bundle, options, sending) => post(digestOf(bundle, options), options.url, sending),
})

async function post(message: Message, url: string, sending: Sending): Promise<Outcome> {
  const attachment = { contentType: 'application/vnd.microsoft.card.adaptive', content: card(message) }
  const body = JSON.stringify({ type: 'message', attachments: [attachment] })
  return withWarning(await postJson({ url, body }, sending), message.warning)
}

/** A TextRun is shown as written, where a TextBlock or a fact is read as Markdown. */
function run(text: string, maxBytes: number, style: object = {}): object {
  return { type: 'TextRun', text: fit(text, maxBytes), ...style }
}

function paragraph(text: string | null, maxBytes: number, style?: object): object[] {
  return text ? [{ type: 'RichTextBlock', inlines: [run(text, maxBytes, style)] }] : []
}

function row(index: number, ...inlines: object[]): object {
  return { type: 'RichTextBlock', spacing: index === 0 ? 'default' : 'none', inlines }
}

function card(message: Message): object {
  const { lines, rest } = listItems(message, MAX_BYTES.items, ({ text, url }) =>
    run(text, MAX_BYTES.item, { selectAction: { type: 'Action.OpenUrl', url } }),
  )
  const heading = { size: 'medium', weight: 'bolder', color: COLOUR_NAMES[message.tone] }
  return {
    type: 'AdaptiveCard',
    // Workflows is reported to fail on 1.5.
    version: '1.4',
    msteams: { width: 'Full' },
    body: [
      ...paragraph(`${ICONS[message.tone]} ${message.headline}`, MAX_BYTES.line, heading),
      ...paragraph(message.note, MAX_BYTES.line),
      ...paragraph(message.detail, MAX_BYTES.prose),
      ...(message.text
        ? [{ type: 'TextBlock', wrap: true, text: fit(message.text, MAX_BYTES.prose, escapeMarkdown) }]
        : []),
      ...message.labels.map(([name, value], index) =>
        row(index, run(`${name}: `, MAX_BYTES.label, { weight: 'bolder' }), run(value, MAX_BYTES.label)),
      ),
      ...paragraph(message.advice && `What to do: ${message.advice}`, MAX_BYTES.prose),
      ...lines.map((line, index) => row(index, line)),
      ...paragraph(rest, MAX_BYTES.line),
      ...paragraph(message.footer, MAX_BYTES.line, { size: 'small', isSubtle: true }),
    ],
    actions: message.links
      .filter(({ url }) => url.length <= MAX_BYTES.link)
      .map(({ text, url }) => ({ type: 'Action.OpenUrl', title: text, url })),
  }
}
