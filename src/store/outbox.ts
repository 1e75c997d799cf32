import type { Attempt, DeliveryStatus } from '../model/delivery.ts'
import { storable, storableJsonText } from '../values/text.ts'
import { arrayLiteral } from './arrays.ts'
import { fieldList } from './bulk.ts'
import type { DeliveryRow } from './deliveries.ts'
import type { EventRow } from './events.ts'
import { type Bundled, deliveries } from './schema/deliveries.ts'
import { events } from './schema/issues.ts'
import { byKeyOnly, type Store } from './store.ts'

/** One destination of one project. Each is worked on its own, so a slow one delays no other. */
export interface LaneKey {
  projectRef: string
  destination: string
}

export interface Leased extends DeliveryRow {
  event: EventRow
  /** What went before it to this destination in this episode; null if nothing did. */
  earlier: {
    mayHaveArrived: boolean
    /** The document version under which the first of them may have arrived. */
    version: number | null
    thread: Record<string, string> | null
  } | null
}

export interface Settlement {
  seq: number
  /** As claimed. If it has moved on, another process has taken the delivery over and this result is dropped. */
  attempts: number
  status: DeliveryStatus
  dueAt: number
  failingSince: number | null
  finishedAt: number | null
  mayHaveArrived: boolean
  sentVersion: number | null
  thread: Record<string, string> | null
  bundle: Bundled | null
  log: Attempt[]
}

/** Steps from one lane to the next through the index, so a long backlog in one costs a single probe. */
export function dueLanes({ sql }: Store, now: number): Promise<LaneKey[]> {
  return sql<LaneKey[]>`
    with recursive lane as (
      (select project_ref, destination, due_at from advisor.deliveries where status = 'pending' order by 1, 2, 3 limit 1)
      union all
      select next.* from lane cross join lateral (
        select project_ref, destination, due_at from advisor.deliveries
        where status = 'pending' and (project_ref, destination) > (lane.project_ref, lane.destination)
        order by 1, 2, 3 limit 1
      ) next
    )
    select project_ref as "projectRef", destination from lane where due_at <= ${now}`
}

/** Rows of the same issue and destination as `d`. The offset keeps the planner on the index by issue. */
const SIBLINGS = `(
  select * from advisor.deliveries
  where project_ref = d.project_ref and issue_id = d.issue_id and destination = d.destination offset 0
)`

const FIRST_IN_LINE = `not exists (select from ${SIBLINGS} s where s.seq < d.seq and s.status = 'pending')`

const claimStatement = (only: string): string => `
  with due as (
    select d.project_ref, d.seq from advisor.deliveries d
    where d.project_ref = $1 and d.destination = $2 and d.status = 'pending' and d.due_at <= $3
      and ${FIRST_IN_LINE} ${only}
    order by d.due_at limit $5
    for update of d skip locked
  ), claimed as (
    update advisor.deliveries d set due_at = $4, attempts = d.attempts + 1
    from due where d.project_ref = due.project_ref and d.seq = due.seq
    returning d.*
  )
  select ${fieldList(deliveries, 'd')},
    (select row_to_json(event) from (
      select ${fieldList(events, 'e', ['decisions'])} from advisor.events e
      where e.project_ref = d.project_ref and e.seq = d.event_seq
    ) event) as event,
    (select json_build_object(
        'mayHaveArrived', bool_or(s.may_have_arrived),
        'version', min(s.sent_version) filter (where s.may_have_arrived),
        'thread', (array_agg(s.thread order by s.seq desc) filter (where s.thread is not null and s.bundle is null))[1])
      from ${SIBLINGS} s where s.seq < d.seq and s.episode = d.episode having count(*) > 0
    ) as earlier
  from claimed d order by d.seq`

const CLAIM = claimStatement('')
const CLAIM_GROUPS = claimStatement('and d.group_key = any($6::text[])')
const CLAIM_CHOSEN = claimStatement('and d.seq = any($6::int8[])')

/** Leases due deliveries that have nothing pending before them for their issue, which is what keeps the order. */
export async function leaseDeliveries(
  store: Store,
  lane: LaneKey,
  lease: { now: number; until: number },
  limit: number,
  { groupKeys, seqs }: { groupKeys?: string[]; seqs?: number[] } = {},
): Promise<Leased[]> {
  const among = groupKeys ?? seqs
  const claim = store.sql.unsafe<Leased[]>(
    groupKeys ? CLAIM_GROUPS : seqs ? CLAIM_CHOSEN : CLAIM,
    [lane.projectRef, lane.destination, lease.now, lease.until, limit, ...(among ? [arrayLiteral(among)] : [])],
    { prepare: true },
  )
  return (await store.sql.batch([byKeyOnly(store), claim]))[1]
}

export interface Due extends Pick<Leased, 'seq' | 'groupKey'> {
  /** Its issue has a message of its own there. */
  threaded: boolean
}

// Sorted first, so that a long backlog is not probed row by row.
const DUE_BY_SEVERITY = `
  select d.seq, d.group_key as "groupKey", exists (
    select from ${SIBLINGS} s where s.episode = d.episode and s.thread is not null and s.bundle is null
  ) as threaded
  from (
    select project_ref, seq, issue_id, episode, destination, group_key, rank from advisor.deliveries
    where project_ref = $1 and destination = $2 and status = 'pending' and due_at <= $3
    order by rank, seq offset 0
  ) d
  where ${FIRST_IN_LINE} order by d.rank, d.seq limit $4`

/** What could be claimed now, most severe first and then oldest first. */
export function dueBySeverity({ sql }: Store, lane: LaneKey, now: number, limit: number): Promise<Due[]> {
  return sql.unsafe<Due[]>(DUE_BY_SEVERITY, [lane.projectRef, lane.destination, now, limit], { prepare: true })
}

// What waits behind a retry is put off with it, so that claims do not step over it again and again.
const SETTLE = `
  with settled as (
    update advisor.deliveries d
    set status = r.status, due_at = r."dueAt", failing_since = r."failingSince", finished_at = r."finishedAt",
      may_have_arrived = r."mayHaveArrived", sent_version = r."sentVersion", thread = r.thread,
      bundle = r.bundle, log = r.log
    from json_to_recordset($1::json) r(
      "projectRef" text, seq int8, attempts int, status text, "dueAt" int8, "failingSince" int8, "finishedAt" int8,
      "mayHaveArrived" bool, "sentVersion" int, thread json, bundle json, log json
    )
    where d.project_ref = r."projectRef" and d.seq = r.seq and d.attempts = r.attempts
    returning d.project_ref, d.seq, d.issue_id, d.destination, d.status, d.due_at
  ), recovered as (
    update advisor.lanes set failing_since = null
    where $4::bool and project_ref = $2 and destination = $3 and failing_since is not null
  )
  update advisor.deliveries later set due_at = d.due_at
  from settled d cross join lateral ${SIBLINGS} s
  where d.status = 'pending' and s.seq > d.seq and s.status = 'pending'
    and later.project_ref = s.project_ref and later.seq = s.seq`

/** A message that the destination did not take. */
export interface Failure {
  at: number
  error: string
}

/** Stores results, and with them the lane's health: one success clears it of all failures. */
export async function settleDeliveries(
  store: Store,
  { projectRef, destination }: LaneKey,
  settlements: readonly Settlement[],
  failures: readonly Failure[],
): Promise<void> {
  const { sql } = store
  const rows = storableJsonText(settlements.map((settlement) => ({ projectRef, ...settlement })))
  const succeeded = settlements.some(({ status }) => status === 'delivered')
  const queries = [byKeyOnly(store), sql.unsafe(SETTLE, [rows, projectRef, destination, succeeded], { prepare: true })]
  const last = succeeded ? undefined : failures.at(-1)
  if (last) {
    queries.push(sql`
      insert into advisor.lanes as l (project_ref, destination, failing_since, failures, failed_at, last_error)
      select ref, ${destination}, ${last.at}, ${failures.length}, ${last.at}, ${storable(last.error)}
      from advisor.projects where ref = ${projectRef}
      on conflict (project_ref, destination) do update set
        failing_since = coalesce(l.failing_since, excluded.failing_since),
        failures = excluded.failures + case when l.failing_since is null then 0 else l.failures end,
        failed_at = excluded.failed_at, last_error = excluded.last_error`)
  }
  await sql.batch(queries)
}
