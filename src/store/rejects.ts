import { and, eq, type SQL } from 'drizzle-orm'
import { fieldList } from './bulk.ts'
import { type Portion, readPortion } from './portion.ts'
import { rejects } from './schema/sources.ts'
import type { Store } from './store.ts'

export type RejectRow = typeof rejects.$inferSelect
export type NewReject = typeof rejects.$inferInsert

const MIB = 1024 * 1024
// A source has its own bound, so that one noisy sender does not push out what the others lost.
const SOURCE_BOUND = { count: 500, bytes: 16 * MIB }
const PROJECT_BOUND = { count: 2000, bytes: 64 * MIB }

function one(projectRef: string, id: number): SQL | undefined {
  return and(eq(rejects.projectRef, projectRef), eq(rejects.id, id))
}

/** Also drops the oldest that are past a bound. */
export async function insertReject(store: Store, row: NewReject): Promise<void> {
  await store.db.insert(rejects).values(row)
  // Arrays, because with stale statistics the planner would rank the rows again for each one.
  await store.sql`
    delete from advisor.rejects where project_ref = ${row.projectRef} and id = any(array(
      select id from advisor.rejects where project_ref = ${row.projectRef} and id = any(array(
        select id from (
          select id,
            count(*) over own > ${SOURCE_BOUND.count} or sum(bytes) over own > ${SOURCE_BOUND.bytes} or
            count(*) over every > ${PROJECT_BOUND.count} or sum(bytes) over every > ${PROJECT_BOUND.bytes} as surplus
          from advisor.rejects where project_ref = ${row.projectRef}
          window own as (partition by source order by id desc), every as (order by id desc)
        ) ranked where surplus))
      for update skip locked))`
}

const LISTED_FIELDS = fieldList(rejects, 'r', ['body', 'indexes'])

/** Newest first, each with the first `bodyChars` of its body. */
export function listRejects(
  { sql }: Store,
  projectRef: string,
  { source, before, limit, bodyChars }: { source?: string; before?: number; limit: number; bodyChars: number },
): Promise<Portion<Omit<RejectRow, 'indexes'>>> {
  const query = sql`
    select ${sql.unsafe(LISTED_FIELDS)}, left(body, ${bodyChars}) as body from advisor.rejects r
    where project_ref = ${projectRef}
      ${source === undefined ? sql`` : sql`and source = ${source}`}
      ${before === undefined ? sql`` : sql`and id < ${before}`}
    order by id desc limit ${limit + 1}`
  return readPortion(sql, query, limit)
}

export async function findReject({ db }: Store, projectRef: string, id: number): Promise<RejectRow | undefined> {
  return (await db.select().from(rejects).where(one(projectRef, id)))[0]
}

export async function narrowReject(
  { db }: Store,
  { projectRef, id }: RejectRow,
  left: Pick<RejectRow, 'reason' | 'errors' | 'indexes'>,
): Promise<void> {
  await db.update(rejects).set(left).where(one(projectRef, id))
}

export async function deleteReject({ db }: Store, { projectRef, id }: RejectRow): Promise<void> {
  await db.delete(rejects).where(one(projectRef, id))
}
