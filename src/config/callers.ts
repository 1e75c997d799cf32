import type { Clock } from '../ports/ports.ts'
import type { Store } from '../store/store.ts'
import { findTokenHolders, type TokenHolder } from '../store/tokens.ts'
import type { Caller } from '../values/access.ts'
import { FLEET } from '../values/fleet.ts'
import type { Catalog } from './catalog.ts'
import { FreshCache } from './fresh-cache.ts'
import { SharedLookups } from './shared-lookups.ts'

/** Whom tokens stand for, by hash. A token's project is read with it, since the request needs that next. */
export function createCallers(store: Store, catalog: Catalog, clock: Clock): FreshCache<Caller> {
  const holders = new SharedLookups<TokenHolder>(
    (hashes) => catalog.refreshBy(() => findTokenHolders(store, hashes)),
    ({ tokenHash }) => tokenHash,
  )
  return new FreshCache(clock, async (hash) => {
    const row = await holders.get(hash)
    return row && { name: row.tokenName, projectRef: row.ref === FLEET ? null : row.ref, scopes: row.scopes }
  })
}
