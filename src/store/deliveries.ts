import type postgres from 'postgres'
import type { DeliveryStatus } from '../model/delivery.ts'
import type { IssueView } from '../model/views.ts'
import { arrayLiteral } from './arrays.ts'
import { fieldList } from './bulk.ts'
import { andInProject } from './citus.ts'
import { laneLock } from './lanes.ts'
import { type Portion, readPortion } from './portion.ts'
import { deliveries } from './schema/deliveries.ts'
import type { Store } from './store.ts'

export type DeliveryRow = Omit<typeof deliveries.$inferSelect, 'ownIssue'> & { issue: IssueView }

const ITS_COPY = 'select c.issue from advisor.delivery_issues c where c.project_ref = d.project_ref and c.seq = d.seq'

/** The issue as the delivery `d` tells of it. */
export const ISSUE_SENT = `coalesce(d.issue, (${ITS_COPY}))`

/** `ISSUE_SENT` for a template. */
export function issueSent(store: Store, projectRef: string): postgres.Fragment {
  return store.sql`coalesce(d.issue, (${store.sql.unsafe(ITS_COPY)} ${andInProject(store, projectRef, 'c.project_ref')}))`
}

/** A delivery without its copy of the issue and its labels, which can be large. */
export type DeliverySummary = Omit<DeliveryRow, 'issue' | 'groupedBy' | 'group'> & { title: string; ofGroup: boolean }

export interface DeliveryFilter {
  seqs?: number[]
  issueId?: string
  eventSeqs?: number[]
  destination?: string
  statuses?: DeliveryStatus[]
}

const SUMMARY_FIELDS = fieldList(deliveries, 'd', ['ownIssue', 'groupedBy', 'group'])

/** Newest first. */
export function listDeliveries(
  store: Store,
  projectRef: string,
  filter: DeliveryFilter,
  before: number | undefined,
  limit: number,
): Promise<Portion<DeliverySummary>> {
  const { sql } = store
  const { seqs, issueId, eventSeqs, destination, statuses } = filter
  const query = sql`
    select ${sql.unsafe(SUMMARY_FIELDS)}, ${issueSent(store, projectRef)} ->> 'title' as title,
      incident_group is not null as "ofGroup" from (
      select * from advisor.deliveries
      where project_ref = ${projectRef}
        ${seqs ? sql`and seq = any(${arrayLiteral(seqs)}::text::int8[])` : sql``}
        ${issueId === undefined ? sql`` : sql`and issue_id = ${issueId}`}
        ${destination === undefined ? sql`` : sql`and destination = ${destination}`}
        ${eventSeqs ? sql`and event_seq = any(${arrayLiteral(eventSeqs)}::text::int8[])` : sql``}
        ${statuses ? sql`and status = any(${statuses}::text[])` : sql``}
        ${before === undefined ? sql`` : sql`and seq < ${before}`}
      order by seq desc limit ${limit + 1}
    ) d`
  return readPortion(sql, query, limit)
}

/**
 * Queues a delivery again, with all that followed it for that issue and destination. Sent alone, an old opening
 * would leave a page open for an issue that has ended, and an old end would close a newer one.
 */
export async function requeueFrom(store: Store, from: DeliverySummary, now: number): Promise<void> {
  // One that is pending may be under way, and keeps its lease.
  await store.sql.batch([
    ...laneLock(store, from),
    store.sql`
      update advisor.deliveries
      set status = 'pending', due_at = ${now}, failing_since = null, finished_at = null, replayed = true
      where project_ref = ${from.projectRef} and issue_id = ${from.issueId} and destination = ${from.destination}
        and seq >= ${from.seq} and status <> 'pending'`,
  ])
}

export interface Backlog {
  pending: number
  dead: number
  oldestPendingAt: number | null
}

export async function measureBacklog(store: Store): Promise<Backlog> {
  const [row] = await store.sql<[Backlog]>`
    select * from
      (select count(*) as pending, min(created_at) as "oldestPendingAt" from advisor.deliveries where status = 'pending') p,
      (select count(*) as dead from advisor.deliveries where status = 'dead') d`
  return row
}
