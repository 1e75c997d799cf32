import type { DestinationAdapter } from './destination.ts'
import { pagerduty } from './pagerduty.ts'
import { slack } from './slack.ts'
import { webhook } from './webhook.ts'

export const destinationAdapters: readonly DestinationAdapter[] = [slack, pagerduty, webhook]
