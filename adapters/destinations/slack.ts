import { HttpUrl, secret } from '../../src/model/options.ts'
import { type DestinationAdapter, defineDestination } from './destination.ts'
import { postJson } from './exchange.ts'
import { slackMessage } from './slack-message.ts'
import { isNewsToPeople } from './summary.ts'

/** An incoming webhook. It returns no message id, so each notice is a post of its own. */
export const slack: DestinationAdapter = defineDestination({
  kind: 'slack',
  options: { url: secret(HttpUrl) },
  wantsUpdate: isNewsToPeople,
  send: (notice, { url }, sending) => postJson({ url, body: JSON.stringify(slackMessage(notice)) }, sending),
})
