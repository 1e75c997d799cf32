import { type DeliverySummary, listDeliveries } from './deliveries.ts'
import { type EventRow, listEvents } from './events.ts'
import type { Portion } from './portion.ts'
import type { Store } from './store.ts'

const MOST_DELIVERIES = 10_000

/**
 * An issue's events with their deliveries, which are newest first. It gives fewer events where their deliveries are
 * over a portion, and of a single event's, the latest.
 */
export async function listHistory(
  store: Store,
  projectRef: string,
  filter: { issueId: string; newestFirst: boolean },
  from: number | undefined,
  limit: number,
): Promise<{ events: Portion<EventRow>; deliveries: DeliverySummary[] }> {
  let events = await listEvents(store, projectRef, filter, from, limit)
  for (;;) {
    const ofEvents = { issueId: filter.issueId, eventSeqs: events.rows.map(({ seq }) => seq) }
    const { rows, more } = await listDeliveries(store, projectRef, ofEvents, undefined, MOST_DELIVERIES)
    if (!more || events.rows.length === 1) return { events, deliveries: rows }
    events = { rows: events.rows.slice(0, events.rows.length >> 1), more: true }
  }
}
