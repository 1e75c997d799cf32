import { and, asc, desc, eq, gt, inArray, lt } from 'drizzle-orm'
import type { EventKind } from '../model/event.ts'
import { events } from './schema/issues.ts'
import type { Store } from './store.ts'

export type EventRow = Omit<typeof events.$inferSelect, 'projectRef'>

export interface EventFilter {
  issueId?: string
  kinds?: EventKind[]
  newestFirst?: boolean
}

/** The events past `from` in the order asked for; oldest first unless told. */
export function listEvents(
  { db }: Store,
  projectRef: string,
  filter: EventFilter,
  from: number | undefined,
  limit: number,
): Promise<EventRow[]> {
  const { issueId, kinds, newestFirst } = filter
  return db
    .select()
    .from(events)
    .where(
      and(
        eq(events.projectRef, projectRef),
        issueId === undefined ? undefined : eq(events.issueId, issueId),
        kinds && inArray(events.kind, kinds),
        from === undefined ? undefined : (newestFirst ? lt : gt)(events.seq, from),
      ),
    )
    .orderBy((newestFirst ? desc : asc)(events.seq))
    .limit(limit)
}
