import { and, desc, eq, getTableColumns, inArray, lt, sql } from 'drizzle-orm'
import type { DeliveryStatus } from '../model/delivery.ts'
import { laneLock } from './lanes.ts'
import { deliveries } from './schema/deliveries.ts'
import type { Store } from './store.ts'

export type DeliveryRow = typeof deliveries.$inferSelect

/** A delivery without its copy of the issue, which can be large. */
export type DeliverySummary = Omit<DeliveryRow, 'issue'> & { title: string }

export interface DeliveryFilter {
  seq?: number
  issueId?: string
  eventSeqs?: number[]
  destination?: string
  statuses?: DeliveryStatus[]
}

const { issue: _issue, ...SUMMARY } = getTableColumns(deliveries)

/** Newest first. */
export function listDeliveries(
  { db }: Store,
  projectRef: string,
  filter: DeliveryFilter,
  before: number | undefined,
  limit: number,
): Promise<DeliverySummary[]> {
  const { seq, issueId, eventSeqs, destination, statuses } = filter
  return db
    .select({ ...SUMMARY, title: sql<string>`${deliveries.issue} ->> 'title'` })
    .from(deliveries)
    .where(
      and(
        eq(deliveries.projectRef, projectRef),
        seq === undefined ? undefined : eq(deliveries.seq, seq),
        issueId === undefined ? undefined : eq(deliveries.issueId, issueId),
        destination === undefined ? undefined : eq(deliveries.destination, destination),
        eventSeqs && inArray(deliveries.eventSeq, eventSeqs),
        statuses && inArray(deliveries.status, statuses),
        before === undefined ? undefined : lt(deliveries.seq, before),
      ),
    )
    .orderBy(desc(deliveries.seq))
    .limit(limit)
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
    select count(*) as pending, min(created_at) as "oldestPendingAt",
      (select count(*) from advisor.deliveries where status = 'dead') as dead
    from advisor.deliveries where status = 'pending'`
  return row
}
