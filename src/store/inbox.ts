import type { Severity } from '../model/severity.ts'
import { conditions, type IssueFilter, slices } from './issue-filter.ts'
import type { Store } from './store.ts'

/**
 * Where a grouping must stop so as to read at most `size` issues of each state and severity, or null if it can read them
 * all. It reads only the index.
 */
export async function findHorizon(
  store: Store,
  projectRef: string,
  filter: IssueFilter,
  size: number,
): Promise<number | null> {
  const [row] = await store.sql<[{ horizon: number | null }]>`
    select max(opened_seq) + 1 as horizon from ${slices(store.sql, filter)}
    cross join lateral (
      select opened_seq from advisor.issues
      where project_ref = ${projectRef} and state = wanted_state and severity = wanted_severity
      order by opened_seq desc offset ${size} limit 1
    ) beyond`
  return row.horizon
}

export interface TypeGroup extends Record<Severity, number> {
  type: string
  acknowledged: number
  openedAt: number
}

/** The gravest types first, then the largest. */
export function groupByType(
  store: Store,
  projectRef: string,
  filter: IssueFilter,
  limit: number,
): Promise<TypeGroup[]> {
  const { sql } = store
  return sql<TypeGroup[]>`
    select type, count(acknowledged_at) as acknowledged, max(opened_at) as "openedAt",
      count(*) filter (where severity = 'ERROR') as "ERROR",
      count(*) filter (where severity = 'WARN') as "WARN",
      count(*) filter (where severity = 'INFO') as "INFO"
    from ${slices(store.sql, filter)}
    cross join lateral (
      select type, severity, acknowledged_at, opened_at from advisor.issues
      where project_ref = ${projectRef} and state = wanted_state and severity = wanted_severity
        ${conditions(sql, filter)}
      offset 0
    ) i
    group by type
    order by bool_or(severity = 'ERROR') desc, bool_or(severity = 'WARN') desc, count(*) desc, type
    limit ${limit}`
}

export async function countDeadLetters({ sql }: Store, projectRef: string, atMost: number): Promise<number> {
  const [row] = await sql<[{ dead: number }]>`
    select count(*) as dead from (
      select from advisor.deliveries where project_ref = ${projectRef} and status = 'dead' limit ${atMost}
    ) some_of_them`
  return row.dead
}
