import { SECOND } from '../../src/values/duration.ts'
import { HttpUrl, secret } from '../../src/values/options.ts'
import { type DestinationAdapter, defineDestination, type Outcome, type Sending } from './destination.ts'
import { postJson } from './exchange.ts'
import { fit, type Piece } from './fit.ts'
import { escapeMarkdown, markdownTarget } from './markdown.ts'
import { COLOURS, digestOf, ICONS, listItems, type Message, postOf } from './message.ts'
import { isNewsToPeople, oneLine } from './summary.ts'
import { templateOptions, withWarning } from './template.ts'

// A description holds 4,096, and with the fields and the footer 6,000.
const MAX_BYTES = {
  content: 600,
  note: 400,
  detail: 1400,
  text: 2000,
  advice: 600,
  link: 500,
  item: 200,
  items: 2000,
  labelName: 50,
  labelValue: 150,
  footer: 200,
}

export const discord: DestinationAdapter = defineDestination({
  kind: 'discord',
  options: { url: secret(HttpUrl), ...templateOptions },
  address: ['url'],
  pace: { messages: 5, perMs: 10 * SECOND },
  wantsUpdate: isNewsToPeople,
  send: (notice, options, sending) => post(postOf(notice, options), options.url, sending),
  sendBundle: (bundle, options, sending) => post(digestOf(bundle, options), options.url, sending),
})

async function post(message: Message, webhookUrl: string, sending: Sending): Promise<Outcome> {
  const url = new URL(webhookUrl)
  // Without it, Discord answers 204 even for a message that it did not save.
  url.searchParams.set('wait', 'true')
  const body = JSON.stringify(discordMessage(message))
  return withWarning(await postJson({ url: url.href, body }, sending), message.warning)
}

function discordMessage(message: Message): object {
  const say = (text: string | Piece[] | null, maxBytes: number): string => fit(text ?? '', maxBytes, escapeMarkdown)
  const { lines, rest } = listItems(
    message,
    MAX_BYTES.items,
    ({ text, url }) => `[${say(text, MAX_BYTES.item)}](${markdownTarget(url)})`,
  )
  const links = message.links.map(({ text, url }) => `[${text}](${markdownTarget(url)})`)
  const paragraphs = [
    say(message.note, MAX_BYTES.note),
    say(message.detail, MAX_BYTES.detail),
    say(message.text, MAX_BYTES.text),
    say(message.advice && `What to do: ${message.advice}`, MAX_BYTES.advice),
    lines.join('\n'),
    rest,
    links.filter((link) => link.length <= MAX_BYTES.link).join(' · '),
  ]
  const embed = {
    description: paragraphs.filter(Boolean).join('\n\n') || undefined,
    color: Number.parseInt(COLOURS[message.tone].slice(1), 16),
    fields: message.labels.map(([name, value]) => ({
      name: say(oneLine(name) || 'label', MAX_BYTES.labelName),
      value: say(value.trim(), MAX_BYTES.labelValue),
      inline: true,
    })),
    footer: { text: fit(message.footer, MAX_BYTES.footer) },
  }
  return {
    // A push notification shows the content, not the embed.
    content: say(`${ICONS[message.tone]} ${message.headline}${message.where}`, MAX_BYTES.content),
    embeds: [embed],
    allowed_mentions: { parse: [] },
  }
}
