import { and, eq, isNotNull, or } from 'drizzle-orm'
import type { Spent } from '../routing/pace.ts'
import type { LaneKey } from './outbox.ts'
import { lanes } from './schema/noise.ts'
import { byKeyOnly, type Store } from './store.ts'

export type LaneRow = typeof lanes.$inferSelect

function is({ projectRef, destination }: LaneKey) {
  return and(eq(lanes.projectRef, projectRef), eq(lanes.destination, destination))
}

/** In a transaction: keeps other processes from spending the same allowance. */
export async function lockSpent(tx: Store, { projectRef, destination }: LaneKey): Promise<Spent> {
  const { sql } = tx
  const [, , [row]] = await sql.batch([
    byKeyOnly(tx),
    sql`insert into advisor.lanes (project_ref, destination) values (${projectRef}, ${destination}) on conflict do nothing`,
    sql<{ spent: Spent }[]>`
      select spent from advisor.lanes where project_ref = ${projectRef} and destination = ${destination} for update`,
  ])
  return row?.spent ?? []
}

export function projectLanes({ db }: Store, projectRef: string): Promise<LaneRow[]> {
  return db.select().from(lanes).where(eq(lanes.projectRef, projectRef))
}

/** Those that are failing, or whose issue is open. */
export function troubledLanes({ db }: Store): Promise<LaneRow[]> {
  return db
    .select()
    .from(lanes)
    .where(or(isNotNull(lanes.failingSince), isNotNull(lanes.reportedAt)))
}

export async function updateLane({ db }: Store, key: LaneKey, change: Partial<LaneRow>): Promise<void> {
  await db.update(lanes).set(change).where(is(key))
}
