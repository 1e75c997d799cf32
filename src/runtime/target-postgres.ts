import { connect, isIP, type Socket } from 'node:net'
import postgres from 'postgres'
import type { OpenPostgres } from '../../adapters/checks/check.ts'
import { FOREIGN_PARAMETER, type PostgresTarget, parsePostgresUrl } from '../model/postgres-url.ts'
import { pooledSettings } from './connect.ts'
import type { GuardedTransport } from './transport.ts'

type Options = postgres.Options<Record<string, never>>

const APPLICATION = 'advisor-gateway'
const CONNECT_TIMEOUT_S = 10
/** It may be through a transaction pooler. */
const ONE_CONNECTION = { max: 1, ...pooledSettings, onnotice: () => {} }

/** Connections to users' databases. The command line, run by the database's own user, has no guard. */
export function createOpenPostgres(guardHost?: GuardedTransport['guardHost']): OpenPostgres {
  return async (url) => {
    if (!guardHost) return openAsPsql(url.trim())
    const target = readTarget(url)
    const addresses = await guardHost(target.host)
    // TLS verifies the name, while the socket goes to the addresses that were checked.
    return openTarget(target, () => connectTo(target.host, target.port, addresses))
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

function connectTo(host: string, port: number, addresses: string[]): Socket {
  const found = addresses.map((address) => ({ address, family: isIP(address) }))
  return connect({
    host,
    port,
    noDelay: true,
    autoSelectFamily: true,
    lookup: (_host, _options, callback) => setImmediate(callback, null, found),
  })
}

/** A URL or `key=value` pairs. What they leave out comes from the PG* variables and the password file. */
function openAsPsql(given: string): postgres.Sql {
  const [base, query] = /^postgres(ql)?:\/\//i.test(given) ? splitUrl(given) : ['postgres://', readPairs(given)]
  for (const name of [...query.keys()]) if (FOREIGN_PARAMETER.test(name)) query.delete(name)
  const { env } = process
  const unset = (name: string, variable: string): boolean => !query.has(name) && !env[variable]
  const plain = unset('sslmode', 'PGSSLMODE') && ![...query.keys()].some((name) => /^ssl(rootcert|cert)?$/.test(name))
  for (const name of ['options', 'sslrootcert', 'sslcert', 'sslkey']) {
    const value = env[`PG${name.toUpperCase()}`]
    if (value && !query.has(name)) query.set(name, value)
  }
  try {
    return postgres(`${base}?${query}`, {
      ...ONE_CONNECTION,
      ...(plain && { ssl: 'prefer' }),
      ...(unset('connect_timeout', 'PGCONNECT_TIMEOUT') && { connect_timeout: CONNECT_TIMEOUT_S }),
      connection: { application_name: env.PGAPPNAME ?? APPLICATION },
    })
  } catch (error) {
    // Node's own error carries the whole URL.
    throw error instanceof TypeError || error instanceof URIError ? malformed() : error
  }
}

function splitUrl(url: string): [base: string, query: URLSearchParams] {
  const [, base = '', query = ''] = /^([^?]*)\??(.*)$/s.exec(url) ?? []
  // The driver would take part of such a password for the host, and name it in its error.
  if (/\/\/[^/]*\/.*@/.test(base) || /^[^=]*@/.test(query)) throw malformed()
  return [base, new URLSearchParams(query.replaceAll('+', '%2B'))]
}

function readPairs(text: string): URLSearchParams {
  const pair = /(\w+)\s*=\s*(?:'((?:[^'\\]|\\.)*)'|([^\s']+))\s*/g
  if (text.replace(pair, '') !== '') {
    throw new Error('The database must be a postgres:// URL, or pairs such as "host=localhost dbname=app"')
  }
  const pairs = [...text.matchAll(pair)]
  return new URLSearchParams(
    pairs.map(([, name = '', quoted, bare = '']): [string, string] => [name, (quoted ?? bare).replace(/\\(.)/g, '$1')]),
  )
}

function malformed(): Error {
  return new Error('The database URL is not valid. Special characters in its password must be percent-encoded.')
}
