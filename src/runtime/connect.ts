import postgres from 'postgres'
import { READY_TEXT } from '../store/row-statement.ts'
import { fitToEncoding } from './encoding.ts'

/** Shared by a Postgres server and the embedded database, so that a query behaves the same on both. */
export const driverSettings = {
  onnotice: () => {},
  // Counts and ids stay far below 2^53.
  types: { int8: { to: 20, from: [20], parse: Number, serialize: String }, readyText: READY_TEXT },
  // The driver would read them over a second connection, which the embedded database does not have.
  fetch_types: false,
  // Seconds. A refused connection fails at once; these bound a database that has gone silent.
  connect_timeout: 5,
  queue_timeout: 10,
  query_timeout: 15,
  cancel_timeout: 2,
  backoff: (attempt: number): number => Math.min(0.1 * 2 ** attempt, 2) * (0.5 + Math.random() / 2),
}

/**
 * For a pooler in transaction mode. A prepared statement may be on another server connection by its next use. And
 * PgBouncer 1.18 lends the connection out when the first of two pipelined queries ends, which gives one client
 * another's answer.
 */
export const pooledSettings = { prepare: false, max_pipeline: 1 }

/**
 * For a server with no pooler before it; a pooler refuses settings at the start of a session. The planner takes
 * tables that were never analyzed for large, and would then spend 30 ms compiling a poll that runs in one.
 */
export const directSettings = { connection: { jit: 'off' } }

export type DriverSettings = Partial<typeof pooledSettings & typeof directSettings> &
  Pick<postgres.Options<never>, 'onparameter' | 'socket'>

/** A pool that connects on first use, and again after any failure. */
export function connect(url: string, settings: DriverSettings = {}): postgres.Sql {
  if (!/^postgres(ql)?:\/\//.test(url)) throw new Error('The database URL must start with postgres:// or postgresql://')
  // The driver prefers options to the URL, so the ones that the URL sets (`?prepare=false`, `?max=4`) are left out.
  const inUrl = new URLSearchParams(url.split('?')[1])
  const defaults = Object.entries({ ...driverSettings, max: 10, keep_alive: 15, ...settings }).filter(
    ([name]) => !inUrl.has(name),
  )
  try {
    const sql: postgres.Sql = postgres(url, {
      ...Object.fromEntries(defaults),
      onparameter(name, value) {
        if (name === 'server_encoding') fitToEncoding(sql, value)
        settings.onparameter?.(name, value)
      },
      connection: { ...settings.connection, application_name: inUrl.get('application_name') ?? 'advisor-gateway' },
    })
    // Of several hosts the driver would take each in turn, standbys too.
    if (sql.options.host.length > 1) sql.options.target_session_attrs ||= 'primary'
    return sql
  } catch (error) {
    // Node's own error carries the whole URL, password included.
    if (error instanceof TypeError || error instanceof URIError) {
      throw new Error('The database URL is not valid. Special characters in its password must be percent-encoded.')
    }
    throw error
  }
}

/** A pooler greets its clients with a process id of its own making. */
export async function isPooled(sql: postgres.Sql): Promise<boolean> {
  const rows = await sql.unsafe<{ pid: number }[]>('select pg_backend_pid() as pid')
  return rows[0]?.pid !== rows.state.pid
}

/** Runs one statement for as long as it takes: the driver exempts only cursors and streams from `query_timeout`. */
export async function runUntimed(sql: Pick<postgres.Sql, 'unsafe'>, statement: string): Promise<void> {
  await sql.unsafe(statement, [], { simple: false } as postgres.UnsafeQueryOptions).cursor(1000, () => {})
}
