import type postgres from 'postgres'
import { LONGEST_WAIT_MS } from '../model/delivery.ts'
import { storableJsonText } from '../values/text.ts'
import { arrayLiteral } from './arrays.ts'
import { fieldList } from './bulk.ts'
import { inProject } from './citus.ts'
import { type DeliveryRow, ISSUE_SENT } from './deliveries.ts'
import { type Due, SAME_LINE, SIBLING, UNRECORDED } from './due.ts'
import type { EventRow } from './events.ts'
import { type Health, healthWrites, type LaneKey, laneLock } from './lanes.ts'
import { deliveries } from './schema/deliveries.ts'
import { events } from './schema/issues.ts'
import type { Store } from './store.ts'

export interface Leased extends DeliveryRow {
  event: EventRow
  /** What went before it on its line. */
  earlier: Pick<Due, 'first' | 'thread'>
}

type Settled = 'status' | 'dueAt' | 'failingSince' | 'finishedAt' | 'mayHaveArrived' | 'sentVersion' | 'thread'

/** If `attempts` has moved on, another process has taken the delivery over and this result is dropped. */
export type Settlement = Pick<DeliveryRow, 'seq' | 'attempts' | Settled | 'bundle' | 'groupKey' | 'probeAt' | 'log'>

/** A delivery that is not sent after all. With `withdrawn`, routing is to hear of that. */
export interface Skip {
  seq: number
  why: string
  withdrawn: boolean
}

/** What a lane does with the deliveries that it found due. */
export interface Taking {
  now: number
  until: number
  /** Of the document. An opening keeps it from its lease on, so that a crash does not lose where it went. */
  version: number
  park: number[]
  skip: Skip[]
  /** The deliveries of each message. */
  lease: Due[][]
}

const chosen = (
  columns = '',
): string => `(select unnest(array_fill($1::text, array[cardinality($2::int8[])])) as project_ref,
  unnest($2::int8[]) as seq ${columns}) r`
const IS_CHOSEN = 'd.project_ref = r.project_ref and d.seq = r.seq'

// Not for ever, since a replica of the first release finishes deliveries without waking what is behind them.
const PARK = `update advisor.deliveries d set parked = true, due_at = $3 from ${chosen()} where ${IS_CHOSEN}`

const SKIP = `
  update advisor.deliveries d
  set status = 'skipped', finished_at = $3, parked = false, probe_at = null,
    may_have_arrived = may_have_arrived or ${UNRECORDED},
    review_at = case when r.withdrawn then $3::int8 end,
    log = (coalesce(log::jsonb, '[]') || jsonb_set(r.entry, '{nth}', attempts::text::jsonb))::json
  from ${chosen(', unnest($4::jsonb[]) as entry, unnest($5::bool[]) as withdrawn')} where ${IS_CHOSEN}`

const TAKE = `
  update advisor.deliveries d
  set due_at = $3, attempts = attempts + 1, parked = false, group_key = r.message,
    sent_version = case when role = 'open' then $5::int else sent_version end,
    may_have_arrived = may_have_arrived or ${UNRECORDED}
  from ${chosen(', unnest($4::text[]) as message')} where ${IS_CHOSEN}`
const TAKEN = `${fieldList(deliveries, 'd', ['ownIssue'])}, ${ISSUE_SENT} as issue,
    (select row_to_json(event) from (
      select ${fieldList(events, 'e', ['decisions'])} from advisor.events e
      where e.project_ref = d.project_ref and e.seq = d.event_seq
    ) event) as event`
const LEASE = `${TAKE} returning ${TAKEN}`
// It does not let `returning` build JSON.
const LEASE_ON_CITUS = `with taken as (${TAKE} returning d.*) select ${TAKEN} from taken d`

const nextUnfinished = (condition: string): string =>
  `(select project_ref, seq from advisor.deliveries
    where ${SIBLING} and finished_at is null ${condition} order by seq limit 1)`

/**
 * Makes due what was parked behind the deliveries `d` that `from` gives. The whole key comes from `first`. Given the
 * project sooner, the planner would walk all its deliveries for each one.
 */
export const wakeBehind = (from: string): string => `
  update advisor.deliveries next set parked = false, due_at = next.created_at
  from ${from}
  cross join lateral (${nextUnfinished('')} union all ${nextUnfinished(`and ${SAME_LINE}`)}) first
  where next.project_ref = first.project_ref and next.seq = first.seq and next.parked`

const WAKE_NEXT = wakeBehind(`${chosen()} join advisor.deliveries d on ${IS_CHOSEN}`)

function wakeNext(store: Store, projectRef: string, seqs: number[]): postgres.PendingQuery<postgres.Row[]>[] {
  return seqs.length === 0
    ? []
    : [store.sql.unsafe(inProject(store, WAKE_NEXT), [projectRef, arrayLiteral(seqs)], { prepare: true })]
}

/** Under the lane's lock. A message's deliveries are marked as its own, so that every retry has the same ones. */
export async function take(
  tx: Store,
  { projectRef }: LaneKey,
  { now, until, version, park, skip, lease }: Taking,
): Promise<Leased[][]> {
  const run = <Rows extends object[]>(
    statement: string,
    seqs: number[],
    ...rest: (string | number)[]
  ): postgres.PendingQuery<Rows>[] =>
    seqs.length === 0
      ? []
      : [tx.sql.unsafe<Rows>(inProject(tx, statement), [projectRef, arrayLiteral(seqs), ...rest], { prepare: true })]
  const skipped = skip.map(({ seq }) => seq)
  const messages = lease.flatMap((items) => items.map(() => (items.length > 1 ? `sent:${items[0]?.seq}:${now}` : null)))
  const queries = [
    ...run(PARK, park, now + LONGEST_WAIT_MS),
    ...run(
      SKIP,
      skipped,
      now,
      arrayLiteral(skip.map(({ why }) => storableJsonText({ at: now, durationMs: 0, error: why }))),
      arrayLiteral(skip.map(({ withdrawn }) => withdrawn)),
    ),
    ...wakeNext(tx, projectRef, skipped),
    ...run(
      tx.distributed ? LEASE_ON_CITUS : LEASE,
      lease.flat().map(({ seq }) => seq),
      until,
      arrayLiteral(messages),
      version,
    ),
  ]
  if (queries.length === 0) return []
  const rows = (await tx.sql.batch(queries)).at(-1) as unknown as Leased[]
  const bySeq = new Map(rows.map((row) => [row.seq, row]))
  return lease.map((items) =>
    items.flatMap(({ seq, first, thread }) => {
      const row = bySeq.get(seq)
      return row ? Object.assign(row, { earlier: { first, thread } }) : []
    }),
  )
}

// An opening that went by an older document may have gone to where the destination no longer points.
const SETTLE = `
  update advisor.deliveries d
  set status = r.status, due_at = r."dueAt", failing_since = r."failingSince", finished_at = r."finishedAt",
    may_have_arrived = r."mayHaveArrived", sent_version = r."sentVersion", thread = r.thread, bundle = r.bundle,
    group_key = r."groupKey", probe_at = r."probeAt", log = r.log, parked = false,
    review_at = case
      when d.role = 'open' and r."sentVersion" < (select config_version from advisor.projects where ref = $2)
      then coalesce(r."finishedAt", d.review_at) else d.review_at end
  from json_to_recordset($1::json) r(
    "projectRef" text, seq int8, attempts int, status text, "dueAt" int8, "failingSince" int8, "finishedAt" int8,
    "mayHaveArrived" bool, "sentVersion" int, thread json, bundle json, "groupKey" text, "probeAt" int8, log json
  )
  where d.project_ref = r."projectRef" and d.seq = r.seq and d.attempts = r.attempts`

/** Stores results together with the lane's health, and makes due what was waiting behind them. Says if anything was. */
export async function settleDeliveries(
  store: Store,
  lane: LaneKey,
  settlements: readonly Settlement[],
  health: Health,
): Promise<boolean> {
  const { projectRef } = lane
  const rows = storableJsonText(settlements.map((settlement) => ({ projectRef, ...settlement })))
  const finished = settlements.filter(({ status }) => status !== 'pending').map(({ seq }) => seq)
  const waking = wakeNext(store, projectRef, finished)
  const results = await store.sql.batch([
    ...laneLock(store, lane, { keepPlans: true }),
    store.sql.unsafe(inProject(store, SETTLE, '$2'), [rows, projectRef], { prepare: true }),
    ...healthWrites(store, lane, health),
    ...waking,
  ])
  return waking.length > 0 && results.at(-1)?.count !== 0
}
