import { eq } from 'drizzle-orm'
import { insertInto, tableRows } from './bulk.ts'
import { RowStatement } from './row-statement.ts'
import { sourceTraffic } from './schema/sources.ts'
import type { Store } from './store.ts'

export type TrafficRow = typeof sourceTraffic.$inferSelect

const trafficRows = tableRows<TrafficRow>(sourceTraffic)

// The join passes over projects that have been deleted since.
const ADD = new RowStatement(
  (_, rows) => `
    ${insertInto(sourceTraffic, rows)} join advisor.projects p on p.ref = project_ref order by 1, 2
    on conflict (project_ref, source) do update set
      last_received_at = greatest(source_traffic.last_received_at, excluded.last_received_at),
      ${['requests', 'received', 'created', 'updated', 'resolved', 'unchanged', 'ignored', 'rejected']
        .map((count) => `${count} = source_traffic.${count} + excluded.${count}`)
        .join()}`,
)

/** Adds to the stored counts. */
export async function addTraffic(store: Store, rows: readonly TrafficRow[]): Promise<void> {
  await ADD.query(store, [
    trafficRows.of(
      rows.map(({ projectRef }) => projectRef),
      rows,
    ),
  ])
}

export function listTraffic({ db }: Store, projectRef: string): Promise<TrafficRow[]> {
  return db.select().from(sourceTraffic).where(eq(sourceTraffic.projectRef, projectRef))
}
