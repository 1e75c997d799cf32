import type postgres from 'postgres'
import type { Log } from '../model/ports.ts'
import { rootCause } from '../store/faults.ts'
import { connect } from './connect.ts'
import { openEmbedded } from './embedded.ts'
import { migrate } from './migrate.ts'
import type { Settings } from './settings.ts'

export interface Database {
  sql: postgres.Sql
  close(): Promise<void>
}

/** The database that the settings name, migrated: a Postgres server, or else the embedded one. */
export async function openDatabase({ DATABASE_URL, ADVISOR_DATA_DIR }: Settings, log: Log): Promise<Database> {
  const database = DATABASE_URL ? server(DATABASE_URL) : await openEmbedded(ADVISOR_DATA_DIR, log)
  try {
    await migrate(database.sql)
    return database
  } catch (error) {
    await database.close()
    const { message, code } = rootCause(error)
    throw new Error(
      `cannot use the database ${DATABASE_URL ? 'at DATABASE_URL' : `in ${ADVISOR_DATA_DIR}`}: ${message || code}`,
    )
  }
}

function server(url: string): Database {
  const sql = connect(url)
  return { sql, close: () => sql.end({ timeout: 5 }) }
}
