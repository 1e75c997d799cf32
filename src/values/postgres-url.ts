import { percentDecoded } from './text.ts'
/** A connection URL that says everything itself: one host on the network, and its own credentials. */
export interface PostgresTarget {
  host: string
  port: number
  user: string
  password: string
  database: string
  /** Those of `SETTINGS` that the URL gives. */
  settings: Partial<Record<keyof typeof SETTINGS, string>>
}

const SETTINGS = {
  sslmode: /^(disable|allow|prefer|require|verify-ca|verify-full)$/,
  sslnegotiation: /^(postgres|direct)$/,
  channel_binding: /^(disable|prefer|require)$/,
  connect_timeout: /^[1-9]\d{0,3}$/,
  application_name: /^[^\0]*$/,
  options: /^[^\0]*$/,
}

/** Hints to other clients, found in the URLs that hosts and ORMs hand out. A server would refuse them. */
export const FOREIGN_PARAMETER = /^(pgbouncer|connection_limit|pool_timeout|schema|supa|gssencmode|keepalives\w*)$/

const MALFORMED = 'is not a valid postgres:// URL; special characters in its password must be percent-encoded'

/** Throws a message that completes "the URL …" and quotes none of it but the name of a parameter. */
export function parsePostgresUrl(text: string): PostgresTarget {
  if (!/^postgres(ql)?:\/\//i.test(text.trim())) throw new Error('must start with postgres:// or postgresql://')
  if (/^[^/]*\/\/([^/?]*@)?[^/?@]*,[^/?@]*([/?]|$)/.test(text)) throw new Error('must name one host, not a list')
  const url = URL.canParse(text) ? new URL(text) : undefined
  // An @ past the host means that the password held a / or ?, and that what looks like the host is part of it.
  if (!url || url.hash || /@/.test(url.pathname + url.search.replace(/([?&](user|password)=)[^&]*/g, '$1'))) {
    throw new Error(MALFORMED)
  }
  const host = url.hostname.replace(/^\[(.*)\]$/, '$1')
  if (!/^[\w.:-]+$/.test(host)) throw new Error('must name a host on the network, not a Unix socket')

  const given = new Map(url.searchParams)
  const take = (name: string): string | undefined => {
    const value = given.get(name)
    given.delete(name)
    return value
  }
  const user = take('user') ?? percentDecoded(url.username)
  const password = take('password') ?? percentDecoded(url.password)
  const database = take('dbname') ?? (percentDecoded(url.pathname.slice(1)) || user)
  if (user === '') throw new Error('must name a user')
  if ((user + password + database).includes('\0')) throw new Error(MALFORMED)

  const ssl = take('ssl')
  if (ssl !== undefined && !given.has('sslmode'))
    given.set('sslmode', ssl === 'true' ? 'verify-full' : ssl === 'false' ? 'disable' : ssl)
  if (given.get('sslrootcert') === 'system') given.set('sslmode', 'verify-full').delete('sslrootcert')
  return { host, port: Number(url.port || 5432), user, password, database, settings: settingsOf(given) }
}

function settingsOf(given: Map<string, string>): PostgresTarget['settings'] {
  const settings = [...given].filter(([name]) => !FOREIGN_PARAMETER.test(name))
  for (const [name, value] of settings) {
    if (!Object.hasOwn(SETTINGS, name)) {
      const shown = /^[a-z_]{1,30}$/.test(name) && value !== '' ? `the parameter ${name}` : 'one of its parameters'
      throw new Error(`cannot have ${shown}; it may have ${Object.keys(SETTINGS).join(', ')}`)
    }
    if (!SETTINGS[name as keyof typeof SETTINGS].test(value)) throw new Error(`has an invalid ${name}`)
  }
  return Object.fromEntries(settings)
}
