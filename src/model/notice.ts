import type { EventView, IssueView } from './views.ts'

/**
 * What a delivery means to its destination. In each episode it gets one `open`, any number of `update`s, then one
 * `end`. The event that opens may be of any kind: a raised severity or a snooze that ran out can be the first news.
 */
export type Role = 'open' | 'update' | 'end'

/** One thing to tell one destination. The issue is as it stood when the delivery was made. */
export interface Notice {
  /** The delivery's id, the same on every attempt. */
  id: string
  role: Role
  issue: IssueView
  event: EventView
}
