import { getTableColumns } from 'drizzle-orm'
import type postgres from 'postgres'
import type { Issue } from '../model/issue.ts'
import type { Audience } from '../routing/audience.ts'
import { arrayLiteral } from './arrays.ts'
import { bulkWriter, fieldList } from './bulk.ts'
import type { EventRow } from './events.ts'
import { type Marked, portionQuery } from './portion.ts'
import { noSuchProject, type ProjectRow, projectLock } from './projects.ts'
import { deliveries } from './schema/deliveries.ts'
import { events, issues, liveness } from './schema/issues.ts'
import { byKeyOnly, type Store, transaction } from './store.ts'

// The reads and writes of one batch of transitions. All run under the project's lock.

/** An issue with what routing, timers and lists keep beside it. */
export interface StoredIssue extends Issue {
  openedSeq: number
  audience: Audience | null
  decideAt: number | null
  wakeAt: number | null
}

export type NewDelivery = Omit<typeof deliveries.$inferInsert, 'projectRef'>

export interface Changes {
  issues: { before: StoredIssue | undefined; after: StoredIssue }[]
  events: EventRow[]
  deliveries: NewDelivery[]
  counters: Pick<ProjectRow, 'eventSeq' | 'deliverySeq' | 'counts'>
}

export const STORED_ISSUE_FIELDS = `${fieldList(issues, 'i', ['projectRef'])}, ${fieldList(liveness, 'l', ['projectRef', 'id', 'firing'])}`

// Both rows are locked because a repeat may be rewording the issue, and only a locked row is read again after a wait.
function issueLocks(
  { sql }: Store,
  projectRef: string,
  ids: Iterable<string>,
  bytes?: number,
): postgres.PendingQuery<Marked<StoredIssue>[]> {
  const sorted = [...ids].sort()
  const locking = sql`
    select ${sql.unsafe(STORED_ISSUE_FIELDS)}
    from unnest(array_fill(${projectRef}::text, array[${sorted.length}::int]), ${arrayLiteral(sorted)}::text::uuid[]) r(project_ref, id)
    join advisor.liveness l on l.project_ref = r.project_ref and l.issue_id = r.id
    join advisor.issues i on i.project_ref = r.project_ref and i.id = r.id
    for no key update of l, i`
  return portionQuery<StoredIssue>(sql, locking, { bytes })
}

/** By id. Undefined if the issues are more than one portion, and so too much for one commit. */
type Locked = Map<string, StoredIssue> | undefined

function byId(rows: readonly Marked<StoredIssue>[]): Locked {
  return rows[0]?.more ? undefined : new Map(rows.map((row) => [row.id, row]))
}

export async function lockIssues(tx: Store, projectRef: string, ids: Iterable<string>): Promise<Locked> {
  return byId(await issueLocks(tx, projectRef, ids))
}

/** `withProjectLock` and `lockIssues` in one round trip, which is much of what a small batch costs. */
export function withIssuesLocked<T>(
  store: Store,
  projectRef: string,
  ids: Iterable<string>,
  bytes: number,
  work: (tx: Store, row: ProjectRow, issues: Locked) => Promise<T>,
): Promise<T> {
  return transaction(store, async (tx) => {
    const [, [row], rows] = await tx.sql.batch([
      byKeyOnly(tx),
      projectLock(tx, projectRef),
      issueLocks(tx, projectRef, ids, bytes),
    ])
    if (!row) throw noSuchProject()
    return work(tx, row, byId(rows))
  })
}

export async function firingInScope({ sql }: Store, projectRef: string, scope: string): Promise<string[]> {
  const rows = await sql<{ id: string }[]>`
    select replace(id::text, '-', '') as id from advisor.issues
    where project_ref = ${projectRef} and scope = ${scope} and firing`
  return rows.map(({ id }) => id)
}

const ISSUE_TABLES = [issues, liveness].map((table) => ({
  writer: bulkWriter<typeof table, StoredIssue>(table),
  fields: Object.keys(getTableColumns(table)) as (keyof StoredIssue)[],
}))
const eventWriter = bulkWriter(events)
const deliveryWriter = bulkWriter(deliveries)

/** Writes a batch in one round trip: at most two statements for each table, however many issues changed. */
export async function writeChanges(tx: Store, projectRef: string, changes: Changes): Promise<void> {
  const queries = []
  const created = changes.issues.filter(({ before }) => !before).map(({ after }) => after)
  for (const { writer, fields } of ISSUE_TABLES) {
    const changed = changes.issues.filter(
      ({ before, after }) => before && fields.some((field) => before[field] !== after[field]),
    )
    if (created.length > 0) queries.push(writer.insert(tx, projectRef, created))
    if (changed.length > 0)
      queries.push(
        writer.upsert(
          tx,
          projectRef,
          changed.map(({ after }) => after),
        ),
      )
  }
  if (changes.events.length > 0) queries.push(eventWriter.insert(tx, projectRef, changes.events))
  if (changes.deliveries.length > 0) queries.push(deliveryWriter.insert(tx, projectRef, changes.deliveries))
  if (changes.events.length + changes.deliveries.length > 0) {
    const { eventSeq, deliverySeq, counts } = changes.counters
    queries.push(tx.sql`
      update advisor.projects
      set event_seq = ${eventSeq}, delivery_seq = ${deliverySeq}, counts = ${JSON.stringify(counts)}
      where ref = ${projectRef}`)
  }
  // An insert has only one plan, and making it again for each set of arrays costs a fifth of running it.
  if (queries.length > 0) await tx.sql.batch([tx.sql`set local plan_cache_mode = force_generic_plan`, ...queries])
}
