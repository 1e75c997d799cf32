import type { State } from '../model/finding.ts'
import type { Severity } from '../model/severity.ts'
import { type Portion, readPortion } from './portion.ts'
import type { Store } from './store.ts'
import type { StoredIssue } from './transitions.ts'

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
): Promise<Portion<Outline>> {
  const wanted = labels.reduce(
    (joined, { name, value, orAbsent }) =>
      sql`${joined} and coalesce(labels ->> ${name}::text = ${value}, ${orAbsent}::boolean)`,
    sql``,
  )
  const query = sql`
    select replace(id::text, '-', '') as id, opened_seq as "openedSeq",
      type, fingerprint, severity, categories, source, labels
    from advisor.issues
    where project_ref = ${projectRef} and state = ${state} and severity = ${severity} and opened_seq < ${before}
      and firing ${wanted}
    order by opened_seq desc limit ${limit + 1}`
  return readPortion(sql, query, limit)
}
