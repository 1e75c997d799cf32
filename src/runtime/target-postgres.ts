import postgres from 'postgres'
import type { OpenPostgres } from '../../adapters/checks/check.ts'
import type { GuardedTransport } from './transport.ts'

/** Connections to users' databases. The command line, run by the database's own user, has no guard. */
export function createOpenPostgres(guardHost?: GuardedTransport['guardHost']): OpenPostgres {
  return async (url) => {
    await guardHost?.(new URL(url).hostname)
    return postgres(url, { max: 1, prepare: false, connect_timeout: 10, onnotice: () => {} })
  }
}
