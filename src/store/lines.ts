import type { Line } from '../model/delivery.ts'
import type { Role } from '../model/notice.ts'
import { storableJsonText } from '../values/text.ts'
import type { DeliveryRow } from './deliveries.ts'
import type { Store } from './store.ts'

// What became of what routing sent.

export interface LineDelivery extends Pick<DeliveryRow, 'destination' | 'status' | 'rank'> {
  /** A role, or `accepted` for the last opening or update that got through. */
  latest: Role | 'accepted'
  error: string | null
}

/** For each of an issue's lines, the latest delivery of each role, reminders and the like aside, and the latest accepted. */
export function findLatestOnLines(
  { sql }: Store,
  projectRef: string,
  issueId: string,
  lines: readonly (Line & { destination: string })[],
): Promise<LineDelivery[]> {
  const wanted = storableJsonText(
    lines.map(({ destination, episode, incident }) => ({ destination, episode, incident })),
  )
  return sql<LineDelivery[]>`
    select latest, last.* from json_to_recordset(${wanted}::text::json) line(destination text, episode int, incident int)
    cross join (values ('open'), ('update'), ('end'), ('accepted')) wanted(latest) cross join lateral (
      select destination, status, rank, log -> -1 ->> 'error' as error
      from advisor.deliveries
      where project_ref = ${projectRef} and issue_id = ${issueId} and destination = line.destination
        and episode = line.episode and incident = line.incident and case latest
          when 'accepted' then status = 'delivered' and role <> 'end'
          else role = latest and (role <> 'update' or note is null) end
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
