import { eq } from 'drizzle-orm'
import { sweeps } from './schema/sweeps.ts'
import type { Store } from './store.ts'

export type SweepRow = typeof sweeps.$inferSelect

/** In no fixed order, so that projects which keep failing cannot fill every turn. */
export async function projectsToSweep(
  { sql }: Store,
  now: number,
  createdBefore: number,
  limit: number,
): Promise<string[]> {
  const rows = await sql<{ ref: string }[]>`
    select p.ref from advisor.projects p left join advisor.sweeps s on s.project_ref = p.ref
    where p.created_at <= ${createdBefore}
      and (s.due_at is null or s.due_at <= ${now} or s.config_version <> p.config_version)
    order by random() limit ${limit}`
  return rows.map(({ ref }) => ref)
}

export async function findSweep({ db }: Store, projectRef: string): Promise<SweepRow | undefined> {
  return (await db.select().from(sweeps).where(eq(sweeps.projectRef, projectRef)))[0]
}

export async function putSweep({ db }: Store, row: SweepRow): Promise<void> {
  await db.insert(sweeps).values(row).onConflictDoUpdate({ target: sweeps.projectRef, set: row })
}
