import { eq } from 'drizzle-orm'
import { sourceTraffic } from './schema/sources.ts'
import type { Store } from './store.ts'

export type TrafficRow = typeof sourceTraffic.$inferSelect

/** Adds to the stored counts. The join passes over projects that have been deleted since. */
export async function addTraffic({ sql }: Store, rows: readonly TrafficRow[]): Promise<void> {
  await sql`
    insert into advisor.source_traffic as t (project_ref, source, last_received_at, requests,
      received, created, updated, resolved, unchanged, ignored, rejected)
    select r.* from json_to_recordset(${JSON.stringify(rows)}::text::json) r(
      "projectRef" text, source text, "lastReceivedAt" int8, requests int8,
      received int8, created int8, updated int8, resolved int8, unchanged int8, ignored int8, rejected int8)
    join advisor.projects p on p.ref = r."projectRef"
    order by 1, 2
    on conflict (project_ref, source) do update set
      last_received_at = greatest(t.last_received_at, excluded.last_received_at),
      requests = t.requests + excluded.requests, received = t.received + excluded.received,
      created = t.created + excluded.created, updated = t.updated + excluded.updated,
      resolved = t.resolved + excluded.resolved, unchanged = t.unchanged + excluded.unchanged,
      ignored = t.ignored + excluded.ignored, rejected = t.rejected + excluded.rejected`
}

export function listTraffic({ db }: Store, projectRef: string): Promise<TrafficRow[]> {
  return db.select().from(sourceTraffic).where(eq(sourceTraffic.projectRef, projectRef))
}
