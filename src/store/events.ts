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

export type BareEvent = Pick<
  EventRow,
  'seq' | 'issueId' | 'at' | 'episode' | 'kind' | 'state' | 'severity' | 'actor' | 'data'
>

/** The project's latest events from a time on, oldest first. Sequence follows time, so it reads only the table's tail. */
export function eventsSince({ sql }: Store, projectRef: string, since: number, limit: number): Promise<BareEvent[]> {
  return sql<BareEvent[]>`
    select * from (
      select seq, replace(issue_id::text, '-', '') as "issueId", at, episode, kind, state, severity, actor,
        case when kind = 'updated' then data end as data
      from advisor.events where project_ref = ${projectRef} order by seq desc limit ${limit}
    ) latest where at >= ${since} order by seq`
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
