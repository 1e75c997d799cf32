import { storableJsonText } from '../values/text.ts'
import { inProject } from './citus.ts'
import type { DeliveryRow } from './deliveries.ts'
import { SIBLING } from './due.ts'
import { type LaneKey, laneLock } from './lanes.ts'
import { byKeyOnly } from './plans.ts'
import type { Store } from './store.ts'

// An opening with a `review_at` is looked at then, to see whether routing must hear what became of it.

type Facts =
  'seq' | 'issueId' | 'episode' | 'incident' | 'status' | 'createdAt' | 'sentVersion' | 'probeAt' | 'reviewAt'

export interface Review extends LaneKey, Pick<DeliveryRow, Facts> {
  /** When it was made, or else the first of the unaccepted openings whose place it took. */
  owedSince: number
}

// Fenced, or the planner may look for the highest `seq` by walking back through all the project's deliveries.
const OPENINGS = `
  from (select seq, role, status, created_at from advisor.deliveries where ${SIBLING} and episode = d.episode offset 0) own
  where role = 'open'`
const OWED_SINCE = `coalesce((
  select min(created_at) ${OPENINGS} and seq < d.seq
    and seq > coalesce((select max(seq) ${OPENINGS} and seq < d.seq and status = 'delivered'), 0)
), created_at)`

const HAVING_REVIEWS = `
  select min(project_ref) as ref from advisor.deliveries where review_at is not null
  union all
  select (select min(project_ref) from advisor.deliveries where review_at is not null and project_ref > p.ref)
  from p where ref is not null`

/** At most `limit` from each project, so that one project's backlog delays no other. Projects with none cost nothing. */
export async function dueReviews(store: Store, now: number, limit: number): Promise<Review[]> {
  const { sql } = store
  // Citus has no recursion over several projects.
  const projects = store.distributed
    ? sql`select distinct project_ref as ref from advisor.deliveries where review_at <= ${now}`
    : sql.unsafe(`with recursive p as (${HAVING_REVIEWS}) select ref from p`)
  const due = sql<Review[]>`
    select due.* from (${projects}) p cross join lateral (
      select project_ref as "projectRef", destination, seq, replace(issue_id::text, '-', '') as "issueId", episode, incident,
        status, created_at as "createdAt", sent_version as "sentVersion", probe_at as "probeAt", review_at as "reviewAt",
        ${store.sql.unsafe(OWED_SINCE)} as "owedSince"
      from advisor.deliveries d where project_ref = p.ref and review_at <= ${now} order by review_at limit ${limit}
    ) due`
  return (await store.sql.batch([byKeyOnly(store, { keepPlans: true }), due]))[1]
}

// With `=`, the planner would go by the index on `review_at`, where a whole batch has one value.
const CLOSE = `
  update advisor.deliveries d set review_at = r.next
  from json_to_recordset($1::json) r("projectRef" text, seq int8, status text, "reviewAt" int8, next int8)
  where d.project_ref = r."projectRef" and d.seq = r.seq and d.status = r.status
    and d.review_at is not distinct from r."reviewAt"`

/** Leaves those that have changed since they were read. */
export async function closeReviews(
  store: Store,
  lane: LaneKey,
  reviews: (Review & { next: number | null })[],
): Promise<void> {
  const parameters = [storableJsonText(reviews), ...(store.distributed ? [lane.projectRef] : [])]
  await store.sql.batch([...laneLock(store, lane), store.sql.unsafe(inProject(store, CLOSE, '$2'), parameters)])
}

// The latest of each issue or group that is open, or whose end is held back.
const REVIEW_ALL = `
  update advisor.deliveries d set review_at = $3
  from (
    select project_ref, id from advisor.issues where project_ref = $1 and (state in ('open', 'snoozed') or decide_at is not null)
    union all
    select project_ref, id from advisor.groups where project_ref = $1 and (issue ->> 'state' in ('open', 'snoozed') or decide_at is not null)
  ) i cross join lateral (
    select project_ref, seq from (
      select project_ref, seq, role from advisor.deliveries
      where project_ref = i.project_ref and issue_id = i.id and destination = $2 offset 0
    ) own where role = 'open' order by seq desc limit 1
  ) latest
  where d.project_ref = latest.project_ref and d.seq = latest.seq`

/** In the commit that changes where a destination points, or its fallback. */
export async function reviewOpenings(tx: Store, lane: LaneKey, now: number): Promise<void> {
  await tx.sql.batch([
    ...laneLock(tx, lane),
    tx.sql.unsafe(inProject(tx, REVIEW_ALL), [lane.projectRef, lane.destination, now]),
  ])
}
