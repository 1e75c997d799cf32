import type { Refusal } from '../values/refusal.ts'
import type { Outage } from './downtime.ts'
import type { IssueEvent } from './event.ts'
import type { Issue } from './issue.ts'
import type { Report } from './report.ts'

export const ACTIONS = ['resolve', 'dismiss', 'snooze', 'reopen', 'acknowledge'] as const
export type ActionName = (typeof ACTIONS)[number]

/** What a person can do to an issue. */
export type Action = {
  actor: string
  reason: string | null
  /** Do it only while this episode is open, as for a button in an old message. */
  episode?: number
} & ({ kind: Exclude<ActionName, 'snooze'> } | { kind: 'snooze'; until: number } | { kind: 'comment'; body: string })

/** Everything that can change an issue. */
export type Command =
  | Report
  | ({ issueId: string } & (
      | Action
      /** A complete snapshot, taken at `observedAt`, left the issue out. */
      | { kind: 'absent'; actor: string; observedAt: number }
      /** Time has passed, or the rules have changed: look at the issue again. */
      | { kind: 'wake'; outages: readonly Outage[] }
    ))

/** How a command is counted. `ignored` is old news, or a resolve for an unknown issue. */
export type Effect = 'created' | 'updated' | 'resolved' | 'unchanged' | 'ignored'

export interface Transition {
  issue: Issue | null
  events: IssueEvent[]
  effect: Effect
  refusal?: Refusal
}
