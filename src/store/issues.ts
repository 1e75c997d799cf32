import { STATES } from '../model/finding.ts'
import type { Issue } from '../model/issue.ts'
import { SEVERITIES } from '../model/severity.ts'
import { arrayLiteral } from './arrays.ts'
import { fieldList } from './bulk.ts'
import { conditions, type IssueFilter, slices } from './issue-filter.ts'
import { issues } from './schema/issues.ts'
import { byKeyOnly, type Store } from './store.ts'
import { queryOf } from './terms.ts'
import { STORED_ISSUE_FIELDS, type StoredIssue } from './transitions.ts'

export type { IssueFilter }

/** A common term fills a page within this many events, and a rare one is found faster through the terms. */
const WALKED_EVENTS = 4000

export async function findIssue({ sql }: Store, projectRef: string, id: string): Promise<StoredIssue | undefined> {
  const [row] = await sql<StoredIssue[]>`
    select ${sql.unsafe(STORED_ISSUE_FIELDS)}
    from advisor.issues i join advisor.liveness l on l.project_ref = i.project_ref and l.issue_id = i.id
    where i.project_ref = ${projectRef} and i.id = ${id}`
  return row
}

/** In the order of `ids`. */
export async function findIssues({ sql }: Store, projectRef: string, ids: string[]): Promise<Issue[]> {
  if (ids.length === 0) return []
  return sql<StoredIssue[]>`
    select found.* from unnest(${ids}::uuid[]) with ordinality wanted(id, place)
    cross join lateral (
      select ${sql.unsafe(STORED_ISSUE_FIELDS)}
      from advisor.issues i join advisor.liveness l on l.project_ref = i.project_ref and l.issue_id = i.id
      where i.project_ref = ${projectRef} and i.id = wanted.id
      offset 0
    ) found
    order by wanted.place`
}

/** Without their prose, which routing never reads. */
export function findIssuesToReplay({ sql }: Store, projectRef: string, ids: readonly string[]): Promise<Issue[]> {
  const fields = fieldList(issues, 'i', ['projectRef', 'audience', 'detail', 'remediation', 'metadata'])
  return sql.unsafe<Issue[]>(`select ${fields} from advisor.issues i where project_ref = $1 and id = any($2::uuid[])`, [
    projectRef,
    arrayLiteral(ids),
  ])
}

/** Most recently opened first. */
export async function listIssues(
  store: Store,
  projectRef: string,
  filter: IssueFilter,
  before: number | undefined,
  limit: number,
): Promise<StoredIssue[]> {
  const below = before ?? Number.MAX_SAFE_INTEGER
  const query = queryOf(filter)
  const [indexed] = query
    ? await store.sql<{ upTo: number }[]>`
        select least(s.event_seq, least(p.event_seq, ${below}) - ${WALKED_EVENTS}) as "upTo"
        from advisor.search_progress s join advisor.projects p on p.ref = s.project_ref where p.ref = ${projectRef}`
    : []
  const upTo = indexed?.upTo ?? 0
  const recent = await walk(store, projectRef, filter, upTo, below, limit)
  if (!query || upTo <= 0 || recent.length === limit) return recent
  return [...recent, ...(await search(store, projectRef, filter, query, upTo, limit - recent.length))]
}

/** Each pair of state and severity is one ordered walk of an index, cut off at the limit. */
function walk(
  { sql }: Store,
  projectRef: string,
  filter: IssueFilter,
  above: number,
  below: number,
  limit: number,
): Promise<StoredIssue[]> {
  return sql<StoredIssue[]>`
    select ${sql.unsafe(STORED_ISSUE_FIELDS)}
    from (
      select i.* from ${slices(sql, filter)}
      cross join lateral (
        select * from advisor.issues
        where project_ref = ${projectRef} and state = wanted_state and severity = wanted_severity
          and opened_seq > ${above} and opened_seq < ${below} ${conditions(sql, filter)}
        order by opened_seq desc limit ${limit}
      ) i
      order by i.opened_seq desc limit ${limit}
    ) i
    join advisor.liveness l on l.project_ref = i.project_ref and l.issue_id = i.id
    order by i.opened_seq desc`
}

/** Sorts the candidates that the terms give, and reads issues only until the page is full. */
function search(
  { sql }: Store,
  projectRef: string,
  filter: IssueFilter,
  query: string,
  upTo: number,
  limit: number,
): Promise<StoredIssue[]> {
  return sql<StoredIssue[]>`
    with candidates as materialized (
      select project_ref, issue_id, opened_seq from advisor.issue_terms where terms @@ ${query}::tsquery
    )
    select found.* from (
      select * from candidates where project_ref = ${projectRef} and opened_seq <= ${upTo} order by opened_seq desc offset 0
    ) c
    cross join lateral (
      select ${sql.unsafe(STORED_ISSUE_FIELDS)}
      from (select * from advisor.issues where project_ref = c.project_ref and id = c.issue_id offset 0) i
      join advisor.liveness l on l.project_ref = i.project_ref and l.issue_id = i.id
      where i.opened_seq = c.opened_seq and state = any(${[...(filter.states ?? STATES)]}::text[])
        and severity = any(${[...(filter.severities ?? SEVERITIES)]}::text[]) ${conditions(sql, filter)}
      offset 0
    ) found
    order by c.opened_seq desc limit ${limit}`
}

/** Issues whose timer has rung, at most `limit` from each project so that one project's backlog delays no other. */
export async function dueIssues(
  store: Store,
  now: number,
  limit: number,
): Promise<{ projectRef: string; ids: string[] }[]> {
  const due = store.sql<{ projectRef: string; ids: string[] }[]>`
    select p.ref as "projectRef", array_agg(replace(due.issue_id::text, '-', '')) as ids
    from advisor.projects p
    cross join lateral (
      select issue_id from advisor.liveness
      where project_ref = p.ref and wake_at <= ${now} order by wake_at limit ${limit}
    ) due
    group by p.ref`
  // Behind a pooler, only this keeps the planner from compiling the poll, which takes far longer than running it.
  return (await store.sql.batch([byKeyOnly(store), due]))[1]
}
