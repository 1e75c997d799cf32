import postgres from 'postgres'
import { APPLICATION, CONNECT_TIMEOUT_S, ONE_CONNECTION } from '../runtime/target-postgres.ts'
import { FOREIGN_PARAMETER } from '../values/postgres-url.ts'

// Commands are run by the database's own user, so they connect as psql does and have no egress guard.

/** A URL or `key=value` pairs. What they leave out comes from the PG* variables and the password file. */
export function openAsPsql(text: string): postgres.Sql {
  const given = text.trim()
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
