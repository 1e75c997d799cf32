import { connect, type Socket } from 'node:net'
import postgres from 'postgres'
import type { OpenPostgres } from '../../adapters/checks/check.ts'
import { type PostgresTarget, parsePostgresUrl } from '../values/postgres-url.ts'
import { pooledSettings } from './connect.ts'
import type { GuardedTransport } from './node/transport.ts'
import { pinnedLookup } from './resolver.ts'

type Options = postgres.Options<Record<string, never>>

export const APPLICATION = 'advisor-gateway'
export const CONNECT_TIMEOUT_S = 10
/** It may be through a transaction pooler. */
export const ONE_CONNECTION = { max: 1, ...pooledSettings, onnotice: () => {} }

/** Connections to users' databases, for checks. */
export function createOpenPostgres(guardHost: GuardedTransport['guardHost']): OpenPostgres {
  return async (url) => {
    const target = readTarget(url)
    const { host, port } = target
    const lookup = pinnedLookup(await guardHost(host))
    return openTarget(target, () => connect({ host, port, noDelay: true, autoSelectFamily: true, lookup }))
  }
}

export function readTarget(url: string): PostgresTarget {
  try {
    return parsePostgresUrl(url)
  } catch (error) {
    throw new Error(`The database URL ${(error as Error).message}`)
  }
}

/** The driver never sees the URL, and takes nothing from the gateway's environment or files. */
export function openTarget(target: PostgresTarget, socket?: () => Socket): postgres.Sql {
  const { host, port, user, password, database, settings } = target
  const { sslmode = 'prefer', application_name = APPLICATION, options } = settings
  const sql = postgres({
    ...ONE_CONNECTION,
    host: [host],
    port: [port],
    ...(socket && { socket }),
    user,
    database,
    // As a function even when empty, or the driver would try PGPASSWORD and then .pgpass.
    pass: () => password,
    ssl: sslmode === 'disable' ? false : sslmode,
    sslnegotiation: settings.sslnegotiation ?? 'postgres',
    channel_binding: settings.channel_binding ?? 'prefer',
    connect_timeout: Number(settings.connect_timeout ?? CONNECT_TIMEOUT_S),
    connection: { application_name, ...(options && { options }) },
  } as unknown as Options)
  // The driver fills these from the environment, and takes no option that means "none".
  Object.assign(sql.options, { passfile: null, require_auth: null, target_session_attrs: null })
  return sql
}
