import { SEVERITIES } from '../model/severity.ts'
import { arrayLiteral } from './arrays.ts'
import { inProject } from './citus.ts'
import type { ProjectRow } from './projects.ts'
import type { Store } from './store.ts'

// No busy table has an index on time, which ingest would pay for. Sequence numbers follow time, so each step here
// takes the next rows by sequence, and a walk ends where they turn young. All steps run under the project's lock.
//
// Given a project and a list of keys, the planner may read the whole project through another index. So rows are
// looked up one at a time (`offset 0`), with the project taken from the outer row, and deleted by their address.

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

const oldRows = (table: string, time: string, columns: string): string => `
  select * from (
    select ctid as address, project_ref, issue_id, ${time} as at, ${columns} from advisor.${table}
    where project_ref = $1 and seq > $2 order by seq limit $3
  ) walked where at < $4`

/** Looks before it deletes, since most steps of most sweeps find nothing old. */
function dropWalked(table: string, time: string, statement: string): (tx: Store, step: Step) => Promise<Stepped> {
  const next = `select seq, ${time} as at from advisor.${table} where project_ref = $1 and seq > $2 order by seq limit $3`
  return async (tx, step) => {
    const { sql } = tx
    const stretch = [step.project.ref, step.after, step.limit]
    const rows = await sql.unsafe<Walked[]>(next, stretch)
    const deleted =
      oldAmong(rows, step).length && (await sql.unsafe(inProject(tx, statement), [...stretch, step.before])).count
    return { deleted, after: goOnAfter(rows, step) }
  }
}

/** Follows a `with`. Gives a row for each delivery that it deletes. */
const deleteDeliveries = (addresses: string): string => `
  gone as (delete from advisor.deliveries where status <> 'pending' and ctid = any(${addresses}) returning project_ref, seq),
  their_issues as (delete from advisor.delivery_issues where ctid = any(array(
    select address from gone cross join lateral (
      select ctid as address from advisor.delivery_issues where project_ref = gone.project_ref and seq = gone.seq offset 0
    ) c)))
  select from gone`

// An episode's deliveries to one destination go together, and earlier episodes first: a follow-up needs its
// opening's thread and options, and a replay needs all that followed it.
const DELETE_DELIVERIES = `
  with old as materialized (
    select project_ref, issue_id, destination, array_agg(address) as addresses, array_agg(episode) as episodes
    from (${oldRows('deliveries', 'created_at', 'destination, episode')}) d group by 1, 2, 3
  ), judged as materialized (
    select addresses, episodes, least(
      (select min(episode) from (
        select episode, status, finished_at from advisor.deliveries
        where project_ref = old.project_ref and issue_id = old.issue_id and destination = old.destination offset 0
      ) d where status = 'pending' or finished_at >= $4),
      (select least(
          case when state in ('open', 'snoozed') then episode end,
          (select min((l ->> 'episode')::int) from json_array_elements(audience -> 'listeners') l
           where (l ->> 'told')::bool and l ->> 'destination' = old.destination))
        from advisor.issues where project_ref = old.project_ref and id = old.issue_id),
      (select min((l ->> 'episode')::int) from advisor.groups, json_array_elements(audience -> 'listeners') l
       where project_ref = old.project_ref and id = old.issue_id and (l ->> 'told')::bool)
    ) as needed_from
    from old
  ), ${deleteDeliveries(`array(
    select address from judged, unnest(addresses, episodes) d(address, episode)
    where needed_from is null or episode < needed_from)`)}`

const dropWalkedDeliveries = dropWalked('deliveries', 'created_at', DELETE_DELIVERIES)

// Until then, a group's count of episodes keeps its pager keys apart.
const DELETE_GROUPS = `
  delete from advisor.groups where ctid = any(array(
    select ctid from advisor.groups g
    where project_ref = $1 and wake_at is null and flushed_at < $2
      and not exists (select from advisor.members where project_ref = g.project_ref and group_id = g.id offset 0)
      and not exists (select from advisor.deliveries where project_ref = g.project_ref and issue_id = g.id offset 0)
    limit $3))`

/** A group that has ended goes with the last of its deliveries. */
export async function dropOldDeliveries(tx: Store, step: Step): Promise<Stepped> {
  const stepped = await dropWalkedDeliveries(tx, step)
  if (stepped.after !== null) return stepped
  const { count } = await tx.sql.unsafe(inProject(tx, DELETE_GROUPS), [step.project.ref, step.before, step.limit])
  return { ...stepped, after: count === step.limit ? step.after : null }
}

// Kept: what a delivery was or will be sent with, and what explains the state that the issue is in.
const DELETE_EVENTS = `
  with old as materialized (${oldRows('events', 'at', 'seq, episode, kind')}), cited as materialized (
    select d.event_seq from (select project_ref, issue_id, array_agg(seq) as seqs from old group by 1, 2) o
    cross join lateral (
      select distinct event_seq from advisor.deliveries
      where project_ref = o.project_ref and issue_id = o.issue_id and event_seq = any(o.seqs)
    ) d
  )
  delete from advisor.events where ctid = any(array(
    select address from old e where e.seq not in (select event_seq from cited) and not exists (
      select from advisor.issues i where i.project_ref = e.project_ref and i.id = e.issue_id and (
        e.seq = i.opened_seq
        or (e.kind in ('acknowledged', 'commented') and e.episode = i.episode)
        or (e.kind = 'resolved' and e.at >= i.resolved_at)
        or (e.kind = 'dismissed' and e.at >= i.dismissed_at)
        or (e.kind = 'snoozed' and i.snoozed_until is not null)
        or e.seq = (i.audience -> 'end' ->> 'seq')::int8
        or e.seq in (select (l ->> 'missed')::int8 from json_array_elements(i.audience -> 'listeners') l)
      ) offset 0)))`

export const dropOldEvents = dropWalked('events', 'at', DELETE_EVENTS)

const NEXT_RESOLVED = `
  select i.* from unnest($2::text[]) wanted cross join lateral (
    select id, opened_seq as seq, opened_at as at from advisor.issues
    where project_ref = $1 and state = 'resolved' and severity = wanted and opened_seq > $3 order by opened_seq limit $4
  ) i order by seq limit $4`

const CHOSEN = 'unnest(array_fill($1::text, array[cardinality($2::uuid[])]), $2::uuid[]) chosen(project_ref, id)'

const rowsOfChosen = (table: string, idColumn = 'issue_id'): string => `(
  select ctid as address, * from advisor.${table} where project_ref = chosen.project_ref and ${idColumn} = chosen.id offset 0)`

const addresses = (table: string, idColumn = 'issue_id', tail = ''): string =>
  `array(select address from ${CHOSEN} cross join lateral ${rowsOfChosen(table, idColumn)} r ${tail})`

// A snooze outlasts a resolve, and a recipient that is still told has yet to be sent the end. An issue that was set
// apart from this one is found only through it.
const FINISHED = `
  select chosen.id from ${CHOSEN} cross join lateral ${rowsOfChosen('issues', 'id')} i
  where resolved_at < $3 and decide_at is null and coalesce(snoozed_until, 0) <= $4
    and not exists (select from json_array_elements(audience -> 'listeners') l where (l ->> 'told')::bool)
    and not exists (select from advisor.issues a where a.project_ref = chosen.project_ref and a.apart_from = chosen.id offset 0)
    and not exists (select from ${rowsOfChosen('events')} e where at >= $3)
    and not exists (select from ${rowsOfChosen('deliveries')} d
      where status = 'pending' or finished_at >= $3 or (status = 'dead' and finished_at >= $5))`

// A replay takes no lock, so a delivery may have become pending since its issue was chosen.
const DELETE_ITS_DELIVERIES = `with ${deleteDeliveries(addresses('deliveries', 'issue_id', 'limit $3'))}`
const WITHOUT_DELIVERIES = `select id from ${CHOSEN} where not exists (select from ${rowsOfChosen('deliveries')} d) order by id`
const DELETE_ITS_EVENTS = `delete from advisor.events where ctid = any(${addresses('events', 'issue_id', 'limit $3')})`
const LOCK_LIVENESS = `
  select from ${CHOSEN} join advisor.liveness l on l.project_ref = chosen.project_ref and l.issue_id = chosen.id
  for no key update of l`
const DELETE_LIVENESS = `delete from advisor.liveness where ctid = any(${addresses('liveness')})`
const DELETE_ISSUES = `
  delete from advisor.issues where ctid = any(${addresses('issues', 'id')}) returning state || ':' || severity as key`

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
  const finished = await sql.unsafe<{ id: string }[]>(inProject(tx, FINISHED), [
    ref,
    ids(old),
    step.before,
    step.now,
    deadLettersBefore,
  ])
  if (finished.length === 0) return { deleted: 0, after }
  if ((await sql.unsafe(inProject(tx, DELETE_ITS_DELIVERIES), [ref, ids(finished), most])).count === most)
    return unfinished
  const doomed = await sql.unsafe<{ id: string }[]>(inProject(tx, WITHOUT_DELIVERIES), [ref, ids(finished)])
  if ((await sql.unsafe(inProject(tx, DELETE_ITS_EVENTS), [ref, ids(doomed), most])).count === most) return unfinished
  return {
    deleted: await deleteIssues(
      tx,
      step.project,
      doomed.map(({ id }) => id),
    ),
    after,
  }
}

async function deleteIssues(tx: Store, { ref, counts }: ProjectRow, ids: string[]): Promise<number> {
  const { sql } = tx
  // In order of issue id, as a repeat locks them.
  await sql.unsafe(inProject(tx, LOCK_LIVENESS), [ref, arrayLiteral(ids.toSorted())])
  await sql.unsafe(inProject(tx, DELETE_LIVENESS), [ref, arrayLiteral(ids)])
  const gone = await sql.unsafe<{ key: string }[]>(inProject(tx, DELETE_ISSUES), [ref, arrayLiteral(ids)])
  const left = { ...counts }
  for (const { key } of gone) left[key] = (left[key] ?? 0) - 1
  await sql`update advisor.projects set counts = ${JSON.stringify(left)} where ref = ${ref}`
  return gone.length
}

/** For the small tables, where nothing old is kept and so no walk is needed. */
function dropOldest(table: string, time: string): (tx: Store, step: Step) => Promise<Stepped> {
  const statement = `
    delete from advisor.${table} where ctid = any(array(
      select ctid from advisor.${table} where project_ref = $1 and ${time} < $2 limit $3 for update skip locked))`
  return async (tx, { project, before, limit }) => {
    const { count } = await tx.sql.unsafe(inProject(tx, statement), [project.ref, before, limit])
    return { deleted: count, after: count === limit ? 0 : null }
  }
}

export const dropOldRejects = dropOldest('rejects', 'received_at')
export const dropExpiredSilences = dropOldest('silences', 'ends_at')

/** Of every project. Returns how many went. */
export async function dropBefore(
  { sql, distributed }: Store,
  table: string,
  column: string,
  before: number,
  limit: number,
): Promise<number> {
  const oldest = `from advisor.${table} where ${column} < $1 order by ${column} limit $2`
  // An address means nothing on another shard, so on Citus all go that are as old as the last of these.
  const statement = distributed
    ? `delete from advisor.${table} where ${column} <= (select max(${column}) from (select ${column} ${oldest}) chosen)`
    : `delete from advisor.${table} where ctid = any(array(select ctid ${oldest} for update skip locked))`
  return (await sql.unsafe(statement, [before, limit])).count
}

export async function dropOldUptime({ sql }: Store, keptSpans: number): Promise<void> {
  await sql`
    delete from advisor.uptime where since <= (select since from advisor.uptime order by since desc offset ${keptSpans} limit 1)`
}
