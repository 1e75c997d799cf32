import { and, desc, eq, lt } from 'drizzle-orm'
import { configs } from './schema/projects.ts'
import type { Store } from './store.ts'

export type ConfigRow = typeof configs.$inferSelect

export async function insertConfig({ db }: Store, row: ConfigRow): Promise<void> {
  await db.insert(configs).values(row)
}

export async function findConfig({ db }: Store, projectRef: string, version: number): Promise<ConfigRow | undefined> {
  return (
    await db
      .select()
      .from(configs)
      .where(and(eq(configs.projectRef, projectRef), eq(configs.version, version)))
  )[0]
}

/** Newest first. */
export function listConfigs(
  { db }: Store,
  projectRef: string,
  before: number | undefined,
  limit: number,
): Promise<Omit<ConfigRow, 'sealed' | 'projectRef'>[]> {
  return db
    .select({ version: configs.version, actor: configs.actor, createdAt: configs.createdAt })
    .from(configs)
    .where(and(eq(configs.projectRef, projectRef), before === undefined ? undefined : lt(configs.version, before)))
    .orderBy(desc(configs.version))
    .limit(limit)
}
