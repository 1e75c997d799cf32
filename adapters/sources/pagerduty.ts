import { hash } from 'node:crypto'
import * as v from 'valibot'
import type { Payload } from '../../src/decode/payload.ts'
import type { Labels, Origin } from '../../src/model/finding.ts'
import { severityOf } from '../../src/model/severity.ts'
import { textOf } from '../../src/templates/liquid.ts'
import { isObject } from '../../src/values/parse.ts'
import { invalidField } from '../../src/values/refusal.ts'
import { type Event, fieldsOf, Id, labelsOf, Prose, readEvents, Word } from './events.ts'
import { defineSource, type Item } from './source.ts'

// A resolve carries nothing but its key, so the type cannot come from the event.
const TYPE = 'pagerduty/event'

/** Events API v2, so that any tool which can page can report. */
export const pagerduty = defineSource({
  kind: 'pagerduty',
  options: {},
  setup: (url) => ({
    language: 'sh',
    text: `curl ${url.replace(/\/ingest\/[^/]+\/pagerduty$/, '/v2/enqueue')} -d '{"routing_key": "TOKEN", "event_action": "trigger",
  "dedup_key": "db-01-disk", "payload": {"summary": "Disk is full", "source": "db-01", "severity": "critical"}}'`,
  }),
  read(payload, _, { name, token }) {
    // PagerDuty keeps dedup keys apart for each routing key. The token's name outlasts its rotation.
    const apart = token === undefined ? undefined : { routing_key: token }
    return readEvents(payload, (event) => toItem(event, { kind: 'pagerduty', ref: name }, apart))
  },
})

/** For the reply, which tells a sender that gave no key what to resolve with. */
export function dedupKeyIn(payload: Payload): string | undefined {
  const [item] = readEvents(payload, (event) => toItem(event, { kind: 'pagerduty' })).items
  if (item && 'finding' in item) return item.finding.fingerprint
  return item && 'acknowledge' in item ? item.acknowledge.fingerprint : undefined
}

function toItem(event: Event, source: Origin, apart?: Labels): Item {
  const { event_action: action, dedup_key: key } = fieldsOf(event, {
    event_action: v.pipe(Word, v.picklist(['trigger', 'acknowledge', 'resolve'])),
    dedup_key: Prose,
  })
  if (action !== 'trigger') {
    if (key === undefined) throw invalidField('dedup_key', `is required to ${action}`)
    const identity = { type: TYPE, fingerprint: key, apart }
    return action === 'resolve' ? { finding: { ...identity, state: 'resolved' } } : { acknowledge: identity }
  }
  const { payload, client, client_url } = fieldsOf(event, {
    payload: v.looseObject({ summary: Id, severity: Prose }),
    client: Prose,
    client_url: Prose,
  })
  const labels = labelsOf({
    source: payload.source,
    component: payload.component,
    group: payload.group,
    class: payload.class,
  })
  const { links, images } = event
  const firstLink: unknown = Array.isArray(links) ? links[0] : undefined
  const details = payload.custom_details
  return {
    finding: {
      type: TYPE,
      // Made from the content and not at random, so that a client's retry does not page again.
      fingerprint: key ?? hash('sha256', JSON.stringify([payload.summary, labels])).slice(0, 32),
      apart,
      severity: severityOf(payload.severity),
      title: payload.summary,
      detail: typeof details === 'string' ? details : undefined,
      labels,
      metadata: { severity: payload.severity, custom_details: details, client, links, images },
      link: (isObject(firstLink) && textOf(firstLink.href)) || client_url,
      source,
    },
  }
}
