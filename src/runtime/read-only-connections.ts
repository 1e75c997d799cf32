import type postgres from 'postgres'
import type { Log } from '../ports/ports.ts'
import type { Job } from '../services/job.ts'
import { endSessionIfReadOnly, isSessionReadOnly } from '../store/writable.ts'
import { SECOND } from '../values/duration.ts'

// A connection that was opened read-only stays so after a failover: it keeps the default that it started with, or
// leads to a server that is now a standby. Only a new one finds out that the database takes writes again.

/** Replaces a pool's connections if any may be read-only, and says whether it did. */
export type Replacer = () => Promise<boolean>

/** Postgres reports both to every connection, at its start and when they change. */
const READ_ONLY_PARAMETERS = ['default_transaction_read_only', 'in_hot_standby']

/** For a server with no pooler before it. The driver must be given `onparameter`. It costs no query. */
export class ReadOnlyWatch {
  private readonly on = new Set<string>()
  private seen = false

  /** The driver passes on only changes, so an `off` may follow any number of connections that said `on`. */
  readonly onparameter = (name: string, value: string): void => {
    if (!READ_ONLY_PARAMETERS.includes(name)) return
    if (value === 'on') this.on.add(name)
    else if (this.on.delete(name)) this.seen = true
  }

  async replace(sql: postgres.Sql): Promise<boolean> {
    if (!this.seen && this.on.size === 0) return false
    this.seen = false
    // Queries and transactions under way finish first.
    await sql.close()
    return true
  }
}

/** A pooler keeps its own connections to the server whatever we do with ours, so each is ended from the inside. */
export function pooledReplacer(sql: postgres.Sql): Replacer {
  let found = false
  return async () => {
    if (!found && !(await isSessionReadOnly({ sql }))) return false
    const tries = await Promise.allSettled(Array.from({ length: sql.options.max }, () => endSessionIfReadOnly({ sql })))
    // The pooler may have more than one round reaches.
    found = tries.some(({ status }) => status === 'rejected')
    return true
  }
}

export function readOnlyConnectionsJob(replace: Replacer, log: Log, role: Job['role']): Job {
  let replacing = false
  return {
    name: 'read-only-connections',
    role,
    everyMs: 2 * SECOND,
    async run() {
      const replaced = await replace()
      if (replaced && !replacing) log.warn({}, 'replacing connections to the database until none is read-only')
      replacing = replaced
    },
  }
}
