import type postgres from 'postgres'
import { connect, directSettings } from '../src/runtime/connect.ts'
import { migrate } from '../src/runtime/node/migrate.ts'
import { startPostgres } from '../test/support/programs.ts'

/** Runs `work` on a migrated server of its own. No story crashes that, so it need not wait for the disk. */
export async function withPostgres<T>(work: (sql: postgres.Sql) => Promise<T>): Promise<T> {
  const server = await startPostgres({ settings: { fsync: 'off', synchronous_commit: 'off' } })
  const sql = connect(server.url, directSettings)
  try {
    await migrate(sql)
    return await work(sql)
  } finally {
    await sql.end({ timeout: 5 })
    await server.stop()
  }
}
