import { SEVERITIES } from '../model/severity.ts'
import { arrayLiteral } from './arrays.ts'
import type { ProjectRow } from './projects.ts'
import type { Store } from './store.ts'

// No busy table has an index on time, which ingest would pay for. Sequence numbers follow time, so each step here
// takes the next rows by sequence, and a walk ends where they turn young. All steps run under the project's lock.

export interface Step {
  project: ProjectRow
  /** The sequence number up to which the walk has looked. */
  after: number
  limit: number
  now: number
  /** Only what was over before this time may go. */
  before: number
}

export interface Stepped {
  deleted: number
  /** Where the walk goes on; null at its end. */
  after: number | null
}

interface Walked {
  seq: number
  at: number
}

/** A row dated in the future, by a clock that was wrong, must not hide the old rows behind it. */
function goOnAfter(rows: readonly Walked[], { limit, before, now }: Step): number | null {
  const young = rows.every(({ at }) => at >= before && at <= now)
  return rows.length < limit || young ? null : (rows.at(-1)?.seq ?? null)
}

function oldAmong<T extends Walked>(rows: readonly T[], { before }: Step): T[] {
  return rows.filter(({ at }) => at < before)
}

// An episode's deliveries to one destination go together, and earlier episodes first: a follow-up needs its
// opening's thread and options, and a replay needs all that followed it.
const DELETE_DELIVERIES = `
  with old as materialized (
    select seq, issue_id, destination, episode from advisor.deliveries where project_ref = $1 and seq = any($2::int8[])
  ), needed as materialized (
    select line.*, least(
      (select episode from (
        select * from advisor.deliveries
        where project_ref = $1 and issue_id = line.issue_id and destination = line.destination order by seq offset 0
      ) d where status = 'pending' or finished_at >= $3 limit 1),
      (select least(
          case when state in ('open', 'snoozed') then episode end,
          (select min((l ->> 'episode')::int) from json_array_elements(audience -> 'listeners') l
           where (l ->> 'told')::bool and l ->> 'destination' = line.destination))
        from advisor.issues where project_ref = $1 and id = line.issue_id)
    ) as from_episode
    from (select distinct issue_id, destination from old) line
  )
  delete from advisor.deliveries
  where project_ref = $1 and status <> 'pending' and seq = any(array(
    select seq from old join needed using (issue_id, destination) where from_episode is null or episode < from_episode))`

export async function dropOldDeliveries({ sql }: Store, step: Step): Promise<Stepped> {
  const { ref } = step.project
  const rows = await sql<Walked[]>`
    select seq, created_at as at from advisor.deliveries
    where project_ref = ${ref} and seq > ${step.after} order by seq limit ${step.limit}`
  const old = oldAmong(rows, step).map(({ seq }) => seq)
  const deleted = old.length && (await sql.unsafe(DELETE_DELIVERIES, [ref, arrayLiteral(old), step.before])).count
  return { deleted, after: goOnAfter(rows, step) }
}

// Kept: what a delivery was or will be sent with, and what explains the state that the issue is in.
const DELETE_EVENTS = `
  with old as materialized (
    select seq, issue_id, episode, kind, at from advisor.events where project_ref = $1 and seq = any($2::int8[])
  ), cited as materialized (
    select d.event_seq from (select distinct issue_id from old) o cross join lateral (
      select distinct event_seq from advisor.deliveries
      where project_ref = $1 and issue_id = o.issue_id and event_seq = any($2::int8[])
    ) d
  )
  delete from advisor.events where project_ref = $1 and seq = any(array(
    select e.seq from old e where e.seq not in (select event_seq from cited) and not exists (
      select from advisor.issues i where i.project_ref = $1 and i.id = e.issue_id and (
        e.seq = i.opened_seq
        or (e.kind in ('acknowledged', 'commented') and e.episode = i.episode)
        or (e.kind = 'resolved' and e.at >= i.resolved_at)
        or (e.kind = 'dismissed' and e.at >= i.dismissed_at)
        or (e.kind = 'snoozed' and i.snoozed_until is not null)
        or e.seq = (i.audience -> 'end' ->> 'seq')::int8
        or e.seq in (select (l ->> 'missed')::int8 from json_array_elements(i.audience -> 'listeners') l)
      ) offset 0)))`

export async function dropOldEvents({ sql }: Store, step: Step): Promise<Stepped> {
  const { ref } = step.project
  const rows = await sql<Walked[]>`
    select seq, at from advisor.events where project_ref = ${ref} and seq > ${step.after} order by seq limit ${step.limit}`
  const old = oldAmong(rows, step).map(({ seq }) => seq)
  const deleted = old.length && (await sql.unsafe(DELETE_EVENTS, [ref, arrayLiteral(old)])).count
  return { deleted, after: goOnAfter(rows, step) }
}

const NEXT_RESOLVED = `
  select i.* from unnest($2::text[]) wanted cross join lateral (
    select id, opened_seq as seq, opened_at as at from advisor.issues
    where project_ref = $1 and state = 'resolved' and severity = wanted and opened_seq > $3 order by opened_seq limit $4
  ) i order by seq limit $4`

// A snooze outlasts a resolve, and a listener that is still told has yet to be sent the end.
const FINISHED = `
  select id from advisor.issues i
  where project_ref = $1 and id = any($2::uuid[]) and resolved_at < $3
    and decide_at is null and coalesce(snoozed_until, 0) <= $4
    and not exists (select from json_array_elements(audience -> 'listeners') l where (l ->> 'told')::bool)
    and coalesce((select at from advisor.events
      where project_ref = $1 and issue_id = i.id order by issue_id desc, seq desc limit 1), 0) < $3
    and not exists (select from (
        select status, finished_at from advisor.deliveries where project_ref = $1 and issue_id = i.id offset 0
      ) d where status = 'pending' or finished_at >= $3 or (status = 'dead' and finished_at >= $5))
  order by id`

const deleteHistory = (table: string, only = ''): string => `
  delete from advisor.${table} where project_ref = $1 ${only} and seq = any(array(
    select h.seq from unnest($2::uuid[]) wanted cross join lateral (
      select seq from advisor.${table} where project_ref = $1 and issue_id = wanted offset 0
    ) h limit $3))`

// A replay takes no lock, so a delivery may have become pending since its issue was chosen.
const DELETE_ITS_DELIVERIES = deleteHistory('deliveries', `and status <> 'pending'`)
const WITHOUT_DELIVERIES = `
  select id from unnest($2::uuid[]) id
  where not exists (select from advisor.deliveries where project_ref = $1 and issue_id = id.id offset 0)`
const DELETE_ITS_EVENTS = deleteHistory('events')

/** Rows of history for each issue of a step. An issue that has more takes several steps. */
const HISTORY_ROWS = 4

/** An issue goes with all its history, so that one that fires again starts from nothing. */
export async function dropResolvedIssues(tx: Store, step: Step, deadLettersBefore: number): Promise<Stepped> {
  const { sql } = tx
  const { ref } = step.project
  const rows = await sql.unsafe<(Walked & { id: string })[]>(NEXT_RESOLVED, [
    ref,
    arrayLiteral(SEVERITIES),
    step.after,
    step.limit,
  ])
  const after = goOnAfter(rows, step)
  const old = oldAmong(rows, step)
  if (old.length === 0) return { deleted: 0, after }

  const ids = (chosen: readonly { id: string }[]): string => arrayLiteral(chosen.map(({ id }) => id))
  const most = step.limit * HISTORY_ROWS
  const unfinished = { deleted: 0, after: step.after }
  const finished = await sql.unsafe<{ id: string }[]>(FINISHED, [
    ref,
    ids(old),
    step.before,
    step.now,
    deadLettersBefore,
  ])
  if (finished.length === 0) return { deleted: 0, after }
  if ((await sql.unsafe(DELETE_ITS_DELIVERIES, [ref, ids(finished), most])).count === most) return unfinished
  const doomed = ids(await sql.unsafe<{ id: string }[]>(WITHOUT_DELIVERIES, [ref, ids(finished)]))
  if ((await sql.unsafe(DELETE_ITS_EVENTS, [ref, doomed, most])).count === most) return unfinished
  return { deleted: await deleteIssues(tx, step.project, doomed), after }
}

async function deleteIssues({ sql }: Store, { ref, counts }: ProjectRow, ids: string): Promise<number> {
  // In order of issue id, as a repeat locks them.
  await sql`
    select from advisor.liveness where project_ref = ${ref} and issue_id = any(${ids}::text::uuid[])
    order by issue_id for update`
  await sql`delete from advisor.liveness where project_ref = ${ref} and issue_id = any(${ids}::text::uuid[])`
  const gone = await sql<{ key: string }[]>`
    delete from advisor.issues where project_ref = ${ref} and id = any(${ids}::text::uuid[])
    returning state || ':' || severity as key`
  const left = { ...counts }
  for (const { key } of gone) left[key] = (left[key] ?? 0) - 1
  await sql`update advisor.projects set counts = ${JSON.stringify(left)} where ref = ${ref}`
  return gone.length
}

/** For the small tables, where nothing old is kept and so no walk is needed. */
function dropOldest(table: string, time: string): (tx: Store, step: Step) => Promise<Stepped> {
  const statement = `
    delete from advisor.${table} where project_ref = $1 and id = any(array(
      select id from advisor.${table} where project_ref = $1 and ${time} < $2 limit $3 for update skip locked))`
  return async ({ sql }, { project, before, limit }) => {
    const { count } = await sql.unsafe(statement, [project.ref, before, limit])
    return { deleted: count, after: count === limit ? 0 : null }
  }
}

export const dropOldRejects = dropOldest('rejects', 'received_at')
export const dropExpiredSilences = dropOldest('silences', 'ends_at')

/** Of every project. Returns how many went. */
export async function dropOldReceipts({ sql }: Store, before: number, limit: number): Promise<number> {
  const { count } = await sql`
    delete from advisor.receipts where ctid = any(array(
      select ctid from advisor.receipts where received_at < ${before}
      order by received_at limit ${limit} for update skip locked))`
  return count
}

export async function dropOldUptime({ sql }: Store, keptSpans: number): Promise<void> {
  await sql`
    delete from advisor.uptime where since <= (select since from advisor.uptime order by since desc offset ${keptSpans} limit 1)`
}
