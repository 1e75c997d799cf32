import type { Line } from '../model/delivery.ts'
import { storableJsonText } from '../values/text.ts'
import type { DeliveryRow } from './deliveries.ts'
import type { Store } from './store.ts'

// What became of the openings and ends that routing sent.

export interface LineDelivery extends Pick<DeliveryRow, 'destination' | 'role' | 'status' | 'finishedAt'> {
  error: string | null
}

/** For each of an issue's lines, its latest opening and its latest end. */
export function findOpeningsAndEnds(
  { sql }: Store,
  projectRef: string,
  issueId: string,
  lines: readonly (Line & { destination: string })[],
): Promise<LineDelivery[]> {
  const wanted = storableJsonText(
    lines.map(({ destination, episode, incident }) => ({ destination, episode, incident })),
  )
  return sql<LineDelivery[]>`
    select last.* from json_to_recordset(${wanted}::text::json) line(destination text, episode int, incident int)
    cross join (values ('open'), ('end')) wanted(role) cross join lateral (
      select destination, role, status, finished_at as "finishedAt", log -> -1 ->> 'error' as error
      from advisor.deliveries
      where project_ref = ${projectRef} and issue_id = ${issueId} and destination = line.destination
        and episode = line.episode and incident = line.incident and role = wanted.role
      order by seq desc limit 1
    ) last`
}

/** The openings that are queued, or were refused and are still owed. */
export function listUnaccepted(
  { sql }: Store,
  projectRef: string,
  limit: number,
): Promise<Pick<DeliveryRow, 'destination' | 'issueId'>[]> {
  const having = (condition: ReturnType<typeof sql>): ReturnType<typeof sql> => sql`
    select destination, replace(issue_id::text, '-', '') as "issueId" from advisor.deliveries
    where project_ref = ${projectRef} and role = 'open' and ${condition}`
  return sql`${having(sql`status = 'pending'`)} union all ${having(sql`probe_at is not null`)} limit ${limit}`
}
