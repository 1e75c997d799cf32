import type { DestinationAdapter } from './destination.ts'
import { discord } from './discord.ts'
import { email } from './email.ts'
import { pagerduty } from './pagerduty.ts'
import { slack } from './slack.ts'
import { teams } from './teams.ts'
import { webhook } from './webhook.ts'

export const destinationAdapters: readonly DestinationAdapter[] = [slack, pagerduty, webhook, email, discord, teams]
