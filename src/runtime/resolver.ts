import { lookup } from 'node:dns/promises'
import { isIP, type LookupFunction } from 'node:net'
import { classifyAddress, type EgressAllowList, mayReach, withoutBrackets } from '../ports/egress.ts'
import { TransportError } from '../ports/ports.ts'

/** Every address of a host name. */
export type Resolve = (host: string) => Promise<string[]>

/** Each lookup holds one of libuv's few threads, so connections opening together to one name share it. */
export function createSystemResolver(): Resolve {
  const pending = new Map<string, Promise<string[]>>()
  return (host) => {
    const addresses =
      pending.get(host) ??
      lookup(host, { all: true })
        .then((found) => found.map(({ address }) => address))
        .finally(() => pending.delete(host))
    pending.set(host, addresses)
    return addresses
  }
}

/** Resolves once and refuses the host if any address is barred. Connect to these, or DNS could answer differently. */
export async function resolveGuarded(allow: EgressAllowList, resolve: Resolve, host: string): Promise<string[]> {
  const bare = withoutBrackets(host)
  const addresses = isIP(bare) ? [bare] : await resolveName(resolve, bare)
  for (const address of addresses) {
    if (mayReach(allow, bare, address)) continue
    const subject = address === bare ? `${bare} is` : `${bare} resolves to ${address}, which is`
    throw new TransportError(
      'barred',
      `${subject} not a public address (${classifyAddress(address)}). To reach it, add ${bare} to ADVISOR_EGRESS_ALLOW.`,
    )
  }
  return addresses
}

async function resolveName(resolve: Resolve, host: string): Promise<string[]> {
  const addresses = await resolve(host).catch((error: NodeJS.ErrnoException) => {
    throw new TransportError('network', `Could not resolve ${host} (${error.code ?? 'lookup failed'})`, true)
  })
  if (addresses.length === 0) throw new TransportError('network', `Could not resolve ${host} (no addresses)`, true)
  return addresses
}

/** For a socket that must reach only addresses that were checked, while TLS verifies the name. */
export function pinnedLookup(addresses: string[]): LookupFunction {
  const found = addresses.map((address) => ({ address, family: isIP(address) }))
  const [first = ''] = addresses
  return (_host, { all }, callback) =>
    setImmediate(() => (all ? callback(null, found) : callback(null, first, isIP(first))))
}
