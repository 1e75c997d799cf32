import { rootCause } from './faults.ts'
import type { Store } from './store.ts'

const UNDEFINED_TABLE = '42P01'

/** The tags of the migrations that the database has had: none, if it has never been migrated. */
export async function listMigrations({ sql }: Pick<Store, 'sql'>): Promise<string[]> {
  try {
    const rows = await sql<{ tag: string }[]>`select tag from advisor_meta.migrations order by tag`
    return rows.map(({ tag }) => tag)
  } catch (error) {
    if (rootCause(error).code === UNDEFINED_TABLE) return []
    throw error
  }
}
