import { arrayLiteral } from './arrays.ts'
import type { Store } from './store.ts'

export interface MovedEnd {
  id: string
  moves: number
  stepMs: number
}

/** Takes ends by id, and gives for each that is the latest so far how often it has moved. `stepMs` is 0 for a copy. */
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

/** Of every project. Returns how many went. */
export async function dropOldLateEnds({ sql }: Store, before: number, limit: number): Promise<number> {
  const { count } = await sql`
    delete from advisor.late_ends where ctid = any(array(
      select ctid from advisor.late_ends where received_at < ${before}
      order by received_at limit ${limit} for update skip locked))`
  return count
}
