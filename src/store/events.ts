import type { EventKind } from '../model/event.ts'
import { fieldList } from './bulk.ts'
import { type Portion, readPortion } from './portion.ts'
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

const EVENT_FIELDS = fieldList(events, 'e', ['projectRef'])

/** The events past `from` in the order asked for; oldest first unless told. */
export function listEvents(
  { sql }: Store,
  projectRef: string,
  { issueId, kinds, newestFirst }: EventFilter,
  from: number | undefined,
  limit: number,
): Promise<Portion<EventRow>> {
  const query = sql`
    select ${sql.unsafe(EVENT_FIELDS)} from advisor.events e
    where project_ref = ${projectRef}
      ${issueId === undefined ? sql`` : sql`and issue_id = ${issueId}`}
      ${kinds ? sql`and kind = any(${kinds}::text[])` : sql``}
      ${from === undefined ? sql`` : newestFirst ? sql`and seq < ${from}` : sql`and seq > ${from}`}
    order by seq ${newestFirst ? sql`desc` : sql`asc`} limit ${limit + 1}`
  return readPortion(sql, query, limit)
}
