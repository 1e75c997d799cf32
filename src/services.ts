import type { Catalog } from './config/catalog.ts'
import type { Metrics } from './model/metrics.ts'
import type { Clock, Log, Transport } from './model/ports.ts'
import type { Store } from './store/store.ts'

/** What the three loops work with. */
export interface Services {
  store: Store
  catalog: Catalog
  clock: Clock
  transport: Transport
  log: Log
  metrics: Metrics
  /** The base of links, with no trailing slash. */
  publicUrl: string
}
