import type postgres from 'postgres'
import { STATES, type State } from '../model/finding.ts'
import { SEVERITIES, type Severity } from '../model/severity.ts'
import type { Store } from './store.ts'
import { STORED_ISSUE_FIELDS, type StoredIssue } from './transitions.ts'

/** Every key given must hold. Within a list, any value will do, except in `labels` and `words`, where all must. */
export interface IssueFilter {
  ids?: string[]
  states?: readonly State[]
  severities?: readonly Severity[]
  /** `*` stands for any text. */
  types?: string[]
  fingerprint?: string
  categories?: string[]
  sources?: string[]
  labels?: [name: string, value: string][]
  words?: string[]
}

export async function findIssue({ sql }: Store, projectRef: string, id: string): Promise<StoredIssue | undefined> {
  const [row] = await sql<StoredIssue[]>`
    select ${sql.unsafe(STORED_ISSUE_FIELDS)}
    from advisor.issues i join advisor.liveness l on l.project_ref = i.project_ref and l.issue_id = i.id
    where i.project_ref = ${projectRef} and i.id = ${id}`
  return row
}

/** Most recently opened first. Each pair of state and severity is one ordered walk of an index, cut off at the limit. */
export function listIssues(
  { sql }: Store,
  projectRef: string,
  filter: IssueFilter,
  before: number | undefined,
  limit: number,
): Promise<StoredIssue[]> {
  return sql<StoredIssue[]>`
    select ${sql.unsafe(STORED_ISSUE_FIELDS)}
    from (
      select i.* from unnest(${[...new Set(filter.states ?? STATES)]}::text[]) wanted_state
      cross join unnest(${[...new Set(filter.severities ?? SEVERITIES)]}::text[]) wanted_severity
      cross join lateral (
        select * from advisor.issues
        where project_ref = ${projectRef} and state = wanted_state and severity = wanted_severity
          and opened_seq < ${before ?? Number.MAX_SAFE_INTEGER} ${conditions(sql, filter)}
        order by opened_seq desc limit ${limit}
      ) i
      order by i.opened_seq desc limit ${limit}
    ) i
    join advisor.liveness l on l.project_ref = i.project_ref and l.issue_id = i.id
    order by i.opened_seq desc`
}

function likeLiteral(text: string): string {
  return text.replace(/[\\%_]/g, '\\$&')
}

function conditions(sql: postgres.Sql, filter: IssueFilter): postgres.Fragment {
  const { ids, types, fingerprint, categories, sources, labels = [], words = [] } = filter
  const all = [
    ids && sql`id = any(${ids}::uuid[])`,
    types && sql`type like any(${types.map((type) => likeLiteral(type).replaceAll('*', '%'))}::text[])`,
    fingerprint !== undefined && sql`fingerprint = ${fingerprint}`,
    categories &&
      sql`exists (select from jsonb_array_elements_text(categories) name where name ilike any(${categories.map(likeLiteral)}::text[]))`,
    sources && sql`array[source ->> 'kind', source ->> 'ref'] && ${sources}::text[]`,
    ...labels.map(([name, value]) => sql`coalesce(labels ->> ${name}::text, '') = ${value}`),
    ...words.map(
      (word) =>
        sql`concat_ws(' ', title, type collate "default", fingerprint, detail, labels) ilike ${`%${likeLiteral(word)}%`}`,
    ),
  ]
  return all.reduce<postgres.Fragment>((joined, each) => (each ? sql`${joined} and ${each}` : joined), sql``)
}

/** Issues whose timer has rung, at most `limit` from each project so that one project's backlog delays no other. */
export function dueIssues(
  { sql }: Store,
  now: number,
  limit: number,
): Promise<{ projectRef: string; ids: string[] }[]> {
  return sql<{ projectRef: string; ids: string[] }[]>`
    select p.ref as "projectRef", array_agg(replace(due.issue_id::text, '-', '')) as ids
    from advisor.projects p
    cross join lateral (
      select issue_id from advisor.liveness
      where project_ref = p.ref and wake_at <= ${now} order by wake_at limit ${limit}
    ) due
    group by p.ref`
}
