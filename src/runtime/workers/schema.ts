import journal from '../../../drizzle/meta/_journal.json'
import { listMigrations } from '../../store/migrations.ts'
import type { Store } from '../../store/store.ts'
import { Refusal } from '../../values/refusal.ts'

const EXPECTED = journal.entries.map(({ tag }) => tag)
const REMEDY = 'run `advisor migrate` with a direct connection to it'

/** A Worker cannot migrate: Hyperdrive has no advisory locks, and ends a statement after a minute. */
export async function requireSchema(store: Store): Promise<void> {
  const applied = await listMigrations(store)
  const refuse = (why: string): never => {
    throw new Refusal('unavailable', `the database ${why}`)
  }
  if (applied.length === 0) refuse(`has no advisor tables; ${REMEDY}`)
  if (applied.some((tag) => !EXPECTED.includes(tag))) {
    refuse('was migrated by a newer version of advisor; deploy that version or a later one')
  }
  const missing = EXPECTED.filter((tag) => !applied.includes(tag))
  if (missing.length > 0) refuse(`is behind this version (it lacks ${missing.join(', ')}); ${REMEDY}`)
}
