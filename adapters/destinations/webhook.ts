import * as v from 'valibot'
import { SECOND } from '../../src/model/duration.ts'
import { HttpUrl, oneOrMany, secret } from '../../src/model/options.ts'
import { type DestinationAdapter, defineDestination } from './destination.ts'
import { postJson } from './exchange.ts'
import { encodedKey, SigningSecret, signature } from './webhook-signature.ts'

const GONE = 410

/** Standard Webhooks. With several secrets, each signs, so that a receiver can change over at its own pace. */
export const webhook: DestinationAdapter = defineDestination({
  kind: 'webhook',
  options: {
    url: secret(HttpUrl, 'credentials'),
    secret: v.optional(secret(oneOrMany(SigningSecret))),
  },
  wantsUpdate: () => true,
  send({ id, issue, event }, { url, secret: secrets = [] }, sending) {
    const body = JSON.stringify({ id, type: `issue.${event.kind}`, timestamp: event.at, data: { issue, event } })
    // Of this attempt, not of the event: receivers refuse a timestamp over five minutes old.
    const timestamp = Math.floor(sending.now / SECOND)
    const signatures = secrets.map((each) => signature(each, id, timestamp, body))
    const headers = {
      'webhook-id': id,
      'webhook-timestamp': String(timestamp),
      ...(signatures.length > 0 && { 'webhook-signature': signatures.join(' ') }),
    }
    const hidden = [...secrets.map(encodedKey), ...signatures]
    return postJson({ url, body, headers, secrets: hidden, isFinal: (status) => status === GONE }, sending)
  },
})
