import { SECOND } from '../../src/model/duration.ts'
import { HttpUrl, secret } from '../../src/model/options.ts'
import { type DestinationAdapter, defineDestination } from './destination.ts'
import { postJson } from './exchange.ts'
import { digestOf, postOf } from './message.ts'
import { slackMessage } from './slack-message.ts'
import { isNewsToPeople } from './summary.ts'
import { templateOptions } from './template.ts'

/** An incoming webhook. It returns no message id, so each notice is a post of its own. */
export const slack: DestinationAdapter = defineDestination({
  kind: 'slack',
  options: { url: secret(HttpUrl), ...templateOptions },
  // One a second, with the short burst that Slack tolerates.
  pace: { messages: 5, perMs: 5 * SECOND },
  wantsUpdate: isNewsToPeople,
  send: (notice, options, sending) =>
    postJson({ url: options.url, body: JSON.stringify(slackMessage(postOf(notice, options))) }, sending),
  sendBundle: (bundle, options, sending) =>
    postJson({ url: options.url, body: JSON.stringify(slackMessage(digestOf(bundle, options))) }, sending),
})
