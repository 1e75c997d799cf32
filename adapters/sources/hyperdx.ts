import { compileTemplate, textOf } from '../../src/templates/liquid.ts'
import { invalidField } from '../../src/values/refusal.ts'
import { type Event, readEvents } from './events.ts'
import { batchRenderer, type Mapping, mappingOptions, mapRow } from './mapping.ts'
import { defineSource } from './source.ts'

const DEFAULTS: Mapping = {
  type: compileTemplate('logs/hyperdx_alert'),
  fingerprint: compileTemplate('{{ eventId }}'),
  detail: compileTemplate('{{ body }}'),
  // Windows are evaluated in order, but a retry can arrive after the next one.
  observed_at: compileTemplate('{{ endTime }}'),
}

/** The generic webhook of HyperDX and ClickStack, with the body below or its default one. */
export const hyperdx = defineSource({
  kind: 'hyperdx',
  options: mappingOptions,
  deliveryHeader: 'idempotency-key',
  setup: (url) => ({
    language: 'text',
    text: `Service type: Generic
URL: ${url}
Headers: {"Authorization": "Bearer TOKEN"}
Body: {"eventId": "{{eventId}}", "state": "{{state}}", "title": "{{title}}", "body": "{{body}}", "link": "{{link}}", "endTime": "{{endTime}}"}`,
  }),
  read(payload, options, { name }) {
    const render = batchRenderer()
    return readEvents(payload, (given) => {
      const event = given.state === undefined && typeof given.text === 'string' ? fromText(given.text) : given
      const eventId = textOf(event.eventId ?? event.id)
      if (eventId === '') throw invalidField('eventId', "is required; add it to the webhook's body template")
      if (event.state === 'INSUFFICIENT_DATA') return { ignored: 'a test, or a window with too little data' }
      // The title opens with an emoji for the state.
      const title = textOf(event.title).replace(/^[\p{Extended_Pictographic}\p{M}\s]+/u, '')
      return mapRow({ ...event, eventId, title }, { ...DEFAULTS, ...options }, { kind: 'hyperdx', ref: name }, render)
    })
  },
})

/** The default body joins seven values with bars. The log lines in `body` may hold bars too. */
function fromText(text: string): Event {
  const [title, ...rest] = text.split(' | ')
  if (rest.length < 6) return {}
  const [link, state, startTime, endTime, eventId] = rest.splice(-5)
  return { title, body: rest.join(' | '), link, state, startTime, endTime, eventId }
}
