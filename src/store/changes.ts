import { getTableColumns } from 'drizzle-orm'
import type postgres from 'postgres'
import { arrayLiteral } from './arrays.ts'
import { bulkWriter, insertInto, tableRows, type Write } from './bulk.ts'
import { inProjects } from './citus.ts'
import type { EventRow } from './events.ts'
import { byKeyOnly, planAfresh } from './plans.ts'
import type { ProjectRow } from './projects.ts'
import { type Field, RowList } from './row-list.ts'
import { RowStatement } from './row-statement.ts'
import { deliveries, deliveryIssues } from './schema/deliveries.ts'
import { events, issues, liveness } from './schema/issues.ts'
import type { Prepared, Store } from './store.ts'
import type { StoredIssue } from './transitions.ts'

// Writes what one batch has changed, which may be in several projects.

export type NewDelivery = Omit<
  typeof deliveries.$inferInsert & typeof deliveryIssues.$inferInsert,
  'projectRef' | 'ownIssue'
>

export interface Changes {
  projectRef: string
  issues: { before: StoredIssue | undefined; after: StoredIssue }[]
  events: EventRow[]
  deliveries: NewDelivery[]
  counters: Pick<ProjectRow, 'eventSeq' | 'deliverySeq' | 'counts'>
}

const ISSUE_TABLES = [issues, liveness].map((table) => ({
  writer: bulkWriter<typeof table, StoredIssue>(table),
  fields: Object.keys(getTableColumns(table)) as (keyof StoredIssue)[],
}))
const eventWriter = bulkWriter(events)
const deliveryWriters = [deliveries, deliveryIssues].map((table) => bulkWriter<typeof table, NewDelivery>(table))

/** The rows of several projects as one list, with the project of each. */
function gather<Row>(all: readonly Changes[], rowsOf: (changes: Changes) => Row[]): [string | string[], Row[]] {
  const [only] = all
  if (only && all.length === 1) return [only.projectRef, rowsOf(only)]
  const refs: string[] = []
  const rows: Row[] = []
  for (const changes of all)
    for (const row of rowsOf(changes)) {
      refs.push(changes.projectRef)
      rows.push(row)
    }
  return [refs, rows]
}

const COUNTERS: Record<string, Field<Changes>> = {
  event_seq: { type: 'int8', read: ({ counters }) => counters.eventSeq },
  delivery_seq: { type: 'int8', read: ({ counters }) => counters.deliverySeq },
  counts: { type: 'json', read: ({ counters }) => counters.counts },
}
const counterRows = new RowList(COUNTERS)
const setCounters = (rows: string): string => `
  update advisor.projects p set event_seq = r.event_seq, delivery_seq = r.delivery_seq, counts = r.counts
  from ${rows} r where p.ref = r.project_ref and p.ref = any($1::text[])`
const COUNT = new RowStatement((_, rows) => setCounters(rows()))

function refsOf(all: readonly Changes[]): string[] {
  return all.map(({ projectRef }) => projectRef)
}

/** Writes a batch in one round trip: at most two statements for each table, however many projects and issues changed. */
export async function writeChanges(tx: Store, all: readonly Changes[]): Promise<void> {
  const queries: postgres.PendingQuery<postgres.Row[]>[] = []
  function add<Row>(write: Write<Row>, rowsOf: (changes: Changes) => Row[]): void {
    const [refs, rows] = gather(all, rowsOf)
    if (rows.length > 0) queries.push(write(tx, refs, rows))
  }
  for (const { writer, fields } of ISSUE_TABLES) {
    add(writer.insert, created)
    add(writer.upsert, ({ issues }) =>
      issues.flatMap(({ before, after }) =>
        before && (before.reworded || fields.some((field) => before[field] !== after[field])) ? after : [],
      ),
    )
  }
  add(eventWriter.insert, ({ events }) => events)
  for (const { insert } of deliveryWriters) add(insert, ({ deliveries }) => deliveries)
  const counted = all.filter(({ events, deliveries }) => events.length + deliveries.length > 0)
  const refs = refsOf(counted)
  if (counted.length > 0) queries.push(COUNT.query(tx, [counterRows.of(refs, counted)], [arrayLiteral(refs)]))
  if (queries.length > 0) await tx.sql.batch([byKeyOnly(tx, { keepPlans: true }), ...queries, planAfresh(tx)])
}

function created({ issues }: Changes): StoredIssue[] {
  return issues.filter(({ before }) => !before).map(({ after }) => after)
}

/** Changes that were worked out from a project's row as it was `seen`. */
export interface Guessed extends Changes {
  seen: ProjectRow
}

const guessedRows = new RowList<Guessed>({
  ...COUNTERS,
  revision: { type: 'text', read: ({ seen }) => seen.revision },
  seen_event: { type: 'int8', read: ({ seen }) => seen.eventSeq },
  seen_delivery: { type: 'int8', read: ({ seen }) => seen.deliverySeq },
  seen_counts: { type: 'jsonb', read: ({ seen }) => seen.counts },
})
const issueRows = tableRows<StoredIssue>(issues, liveness)
const eventRows = tableRows<EventRow>(events)
const deliveryRows = tableRows<NewDelivery>(deliveries, deliveryIssues)

// The update takes the project's lock, and after waiting for it, tests the row as it then is. Whoever adds an issue
// moves `event_seq`, so none of these can have appeared since the look-up.
const IF_UNCHANGED = new RowStatement<{ ref: string }>((store, guessed, issued, recorded, queued?) => {
  const inserts = [insertInto(issues, issued), insertInto(liveness, issued), insertInto(events, recorded)]
  if (queued) inserts.push(insertInto(deliveries, queued), insertInto(deliveryIssues, queued))
  const match = 'l.project_ref = r.project_ref and l.issue_id = r.id'
  const lookUp = store.distributed
    ? `join advisor.liveness l on ${inProjects(store, match, '$1')}`
    : `cross join lateral (select * from advisor.liveness l where ${match} offset 0) l`
  return `
    with known as materialized (
      select l.project_ref from ${issued(['id'])} r ${lookUp}
    ), won as (
      ${setCounters(guessed())} and p.revision = r.revision and p.event_seq = r.seen_event and p.delivery_seq = r.seen_delivery
        and p.counts::jsonb = r.seen_counts and r.project_ref <> all (array(select project_ref from known))
      returning p.ref
    ), ${inserts.map((insert, at) => `inserted_${at} as (${insert} where project_ref = any (array(select ref from won)))`).join()}
    select ref from won`
})

/**
 * Stores new issues in one statement, with no lock taken first. A project's are stored only if its row is still as it
 * was `seen` and none of them exists. Returns the projects for which that held.
 */
export function insertIfUnchanged(store: Store, all: readonly Guessed[]): Prepared<string[]> {
  const inLockOrder = all.toSorted((a, b) => (a.projectRef < b.projectRef ? -1 : 1))
  const refs = refsOf(inLockOrder)
  const lists = [
    guessedRows.of(refs, inLockOrder),
    issueRows.of(...gather(all, created)),
    eventRows.of(...gather(all, ({ events }) => events)),
  ]
  if (all.some(({ deliveries }) => deliveries.length > 0))
    lists.push(deliveryRows.of(...gather(all, ({ deliveries }) => deliveries)))
  const send = IF_UNCHANGED.commit(store, lists, [arrayLiteral(refs)])
  return async () => (await send()).map(({ ref }) => ref)
}
