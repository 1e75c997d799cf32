import { and, eq, gt, ne, sql } from 'drizzle-orm'
import type postgres from 'postgres'
import { FLEET } from '../values/fleet.ts'
import { Refusal } from '../values/refusal.ts'
import { arrayLiteral } from './arrays.ts'
import { fieldList } from './bulk.ts'
import { byKeyOnly } from './plans.ts'
import { deliveries, deliveryIssues } from './schema/deliveries.ts'
import { members } from './schema/groups.ts'
import { events, issues, liveness } from './schema/issues.ts'
import { flushes, inhibitSides } from './schema/noise.ts'
import { audit } from './schema/people.ts'
import { projects } from './schema/projects.ts'
import { refusals } from './schema/uptime.ts'
import { type Store, transaction } from './store.ts'

export type ProjectRow = typeof projects.$inferSelect

export function noSuchProject(): Refusal {
  return new Refusal('not_found', 'no such project')
}

/** Returns whether it was new. */
export async function insertProject({ db }: Store, ref: string, now: number): Promise<boolean> {
  const values = { ref, createdAt: now, revision: crypto.randomUUID() }
  return (await db.insert(projects).values(values).onConflictDoNothing().returning({ ref: projects.ref })).length > 0
}

export async function findProject({ db }: Store, ref: string): Promise<ProjectRow | undefined> {
  return (await db.select().from(projects).where(eq(projects.ref, ref)))[0]
}

const FIND = `select ${fieldList(projects, 'p')} from advisor.projects p where ref = any($1::text[])`

export function findProjects({ sql }: Store, refs: readonly string[]): Promise<ProjectRow[]> {
  return sql.unsafe<ProjectRow[]>(FIND, [arrayLiteral(refs)], { prepare: true })
}

/** Without the fleet's own. With `text`, those whose ref holds it, in any case. */
export function listProjects(
  { db }: Store,
  after = '',
  limit = Number.MAX_SAFE_INTEGER,
  text = '',
): Promise<ProjectRow[]> {
  const { ref } = projects
  return db
    .select()
    .from(projects)
    .where(and(gt(ref, after), ne(ref, FLEET), sql`strpos(lower(${ref}), ${text.toLowerCase()}) > 0`))
    .orderBy(projects.ref)
    .limit(limit)
}

const LOCK = `select ${fieldList(projects, 'p')} from advisor.projects p where ref = $1 for no key update`

export function projectLock({ sql }: Store, ref: string): postgres.PendingQuery<ProjectRow[]> {
  return sql.unsafe<ProjectRow[]>(LOCK, [ref], { prepare: true })
}

/**
 * Runs `work` in a transaction that holds the project's write lock. Every transition takes it, so they happen one
 * batch at a time under one version of the rules, whichever process makes them. Plain repeats do not take it.
 */
export function withProjectLock<T>(
  store: Store,
  ref: string,
  work: (tx: Store, row: ProjectRow) => Promise<T>,
): Promise<T> {
  return transaction(store, async (tx) => {
    const [, [row]] = await tx.sql.batch([byKeyOnly(tx), projectLock(tx, ref)])
    if (!row) throw noSuchProject()
    return work(tx, row)
  })
}

/** Under the lock: makes every process reload the project. */
export async function reloadProject({ db }: Store, row: ProjectRow): Promise<void> {
  await db.update(projects).set({ revision: crypto.randomUUID() }).where(eq(projects.ref, row.ref))
}

/** Under the lock: makes every process reload the project, and has its open issues routed again. */
export async function reviseProject({ db }: Store, row: ProjectRow, configVersion = row.configVersion): Promise<void> {
  const edits = row.edits + 1
  // A round that is under way goes on. Were it to start over, frequent edits would keep it from the oldest issues.
  const round = row.rerouteBefore === null && { rerouteBefore: row.eventSeq + 1, rerouteEdits: edits }
  await db
    .update(projects)
    .set({ configVersion, revision: crypto.randomUUID(), edits, ...round })
    .where(eq(projects.ref, row.ref))
}

export function deleteProject(store: Store, ref: string): Promise<void> {
  return withProjectLock(store, ref, async ({ db }) => {
    for (const table of [
      liveness,
      issues,
      events,
      deliveries,
      deliveryIssues,
      inhibitSides,
      flushes,
      members,
      refusals,
      audit,
    ])
      await db.delete(table).where(eq(table.projectRef, ref))
    await db.delete(projects).where(eq(projects.ref, ref))
  })
}
