import type { State } from '../model/finding.ts'
import type { Issue } from '../model/issue.ts'
import type { Severity } from '../model/severity.ts'
import type { Store } from './store.ts'
import { STORED_ISSUE_FIELDS, type StoredIssue } from './transitions.ts'

/** As much of an issue as rules and silences look at, which is a fraction of the row. */
export type Outline = Pick<
  StoredIssue,
  'id' | 'openedSeq' | 'type' | 'fingerprint' | 'severity' | 'categories' | 'source' | 'labels'
>

export interface FiringFilter {
  state: State
  severity: Severity
  /** Each label has this value or, with `orAbsent`, is missing. */
  labels: { name: string; value: string; orAbsent: boolean }[]
}

/** Issues that their producers still report, most recently opened first. One ordered walk of an index. */
export function outlineFiring(
  { sql }: Store,
  projectRef: string,
  { state, severity, labels }: FiringFilter,
  before: number,
  limit: number,
): Promise<Outline[]> {
  const wanted = labels.reduce(
    (joined, { name, value, orAbsent }) =>
      sql`${joined} and coalesce(labels ->> ${name}::text = ${value}, ${orAbsent}::boolean)`,
    sql``,
  )
  return sql<Outline[]>`
    select replace(id::text, '-', '') as id, opened_seq as "openedSeq",
      type, fingerprint, severity, categories, source, labels
    from advisor.issues
    where project_ref = ${projectRef} and state = ${state} and severity = ${severity} and opened_seq < ${before}
      and firing ${wanted}
    order by opened_seq desc limit ${limit}`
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
