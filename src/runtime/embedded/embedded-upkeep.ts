// PGlite has no background processes, so this does the work of autovacuum and the checkpointer.

import type postgres from 'postgres'
import type { Log } from '../../ports/ports.ts'
import { runUntimed } from '../connect.ts'

const INTERVAL_MS = 30_000

/** One round. Tables go one at a time so that other queries get a turn on the only connection. */
export async function runUpkeep(sql: postgres.Sql): Promise<void> {
  await sql`select pg_stat_force_next_flush()`
  // Autovacuum's own threshold for analyzing: 50 rows and a tenth of the table.
  const due = await sql<{ name: string }[]>`
    select format('%I.%I', s.schemaname, s.relname) as name
    from pg_stat_all_tables s join pg_class c on c.oid = s.relid
    where c.relkind = 'r'
      and greatest(s.n_dead_tup, s.n_ins_since_vacuum) > 50 + 0.1 * greatest(c.reltuples, 0)`
  for (const { name } of due) await runUntimed(sql, `vacuum (analyze) ${name}`)
  await runUntimed(sql, 'checkpoint')
}

/** Returns the function that stops it. */
export function startUpkeep(sql: postgres.Sql, log: Log): () => void {
  let stopped = false
  const timer = setTimeout(async () => {
    try {
      await runUpkeep(sql)
    } catch (error) {
      if (!stopped) log.warn({ err: error }, 'upkeep of the embedded database failed')
    }
    if (!stopped) timer.refresh()
  }, INTERVAL_MS).unref()
  return () => {
    stopped = true
    clearTimeout(timer)
  }
}
