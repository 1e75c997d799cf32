import * as v from 'valibot'
import { MINUTE } from '../../src/model/duration.ts'
import { HttpUrl, secret } from '../../src/model/options.ts'
import { type DestinationAdapter, defineDestination } from './destination.ts'
import { postJson } from './exchange.ts'
import { acknowledges, pagerDutyEvent } from './pagerduty-event.ts'
import { templateOptions } from './template.ts'

const EVENTS_URL = 'https://events.pagerduty.com/v2/enqueue'
const REST_KEY_CHARS = 20
const REST_KEY_HINT =
  'routing_key has 20 characters, like a REST API key; use the 32-character key of an Events API v2 integration'

export const pagerduty: DestinationAdapter = defineDestination({
  kind: 'pagerduty',
  options: {
    // Its shape is not checked: services that speak this API have keys of their own.
    routing_key: secret(v.pipe(v.string(), v.trim(), v.nonEmpty('must not be empty'))),
    url: v.optional(secret(HttpUrl, 'credentials')),
    ...templateOptions,
  },
  holdsIncidents: true,
  pace: { messages: 120, perMs: MINUTE },
  // PagerDuty silently drops a resolve that comes with another key than its trigger.
  pinned: ['routing_key'],
  wantsUpdate: (event) => acknowledges(event.kind),
  async send(notice, { routing_key, url = EVENTS_URL, ...templates }, sending) {
    const body = JSON.stringify({ routing_key, ...pagerDutyEvent(notice, templates) })
    const outcome = await postJson({ url, body, secrets: [routing_key] }, sending)
    if (outcome.status !== 'refused' || routing_key.length !== REST_KEY_CHARS) return outcome
    return { ...outcome, error: `${outcome.error} (${REST_KEY_HINT})` }
  },
})
