import { and, eq, inArray, type SQL } from 'drizzle-orm'
import { claimsOf, type LeasedClaim } from '../model/claim.ts'
import { arrayLiteral } from './arrays.ts'
import { issues, liveness } from './schema/issues.ts'
import type { Store } from './store.ts'

export interface MovedEnd {
  id: string
  moves: number
  stepMs: number
}

/** Takes ends by id. Gives those that are new or have moved, and with a `stepMs` of 0, copies of one that moved. */
export function addLateEnds(
  { sql }: Store,
  projectRef: string,
  ends: ReadonlyMap<string, number>,
  now: number,
): Promise<MovedEnd[]> {
  return sql<MovedEnd[]>`
    insert into advisor.late_ends as e (project_ref, id, ends_at, moves, step_ms, received_at)
    select ${projectRef}, id, ends_at, 0, 0, ${now}
    from unnest(${arrayLiteral([...ends.keys()])}::text::uuid[], ${arrayLiteral([...ends.values()])}::text::int8[]) r(id, ends_at)
    order by id
    on conflict (project_ref, id) do update set
      ends_at = excluded.ends_at, step_ms = excluded.ends_at - e.ends_at, received_at = excluded.received_at,
      moves = e.moves + (excluded.ends_at > e.ends_at)::int
    where excluded.ends_at > e.ends_at or (excluded.ends_at = e.ends_at and e.moves > 0)
    returning replace(id::text, '-', '') as id, moves, step_ms as "stepMs"`
}

/** By issue id, of those that are firing. */
export function claimsOnFiring(store: Store, projectRef: string, ids: string[]): Promise<Map<string, LeasedClaim[]>> {
  return claimsOn(store, projectRef, ids, eq(issues.firing, true))
}

/** By issue id, the ended claims too. */
export async function claimsOn(
  { db }: Store,
  projectRef: string,
  ids: string[],
  only?: SQL,
): Promise<Map<string, LeasedClaim[]>> {
  const { id, firing, severity, openedAt, claims } = issues
  const { lastSeen, startedAt, expiresAt, claimKey, leases } = liveness
  const rows = await db
    .select({ id, firing, severity, openedAt, claims, lastSeen, startedAt, expiresAt, claimKey, leases })
    .from(issues)
    .innerJoin(liveness, and(eq(liveness.projectRef, issues.projectRef), eq(liveness.id, issues.id)))
    .where(and(eq(issues.projectRef, projectRef), inArray(issues.id, ids), only))
  return new Map(rows.map((row) => [row.id, claimsOf(row)]))
}
