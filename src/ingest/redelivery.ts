import { hash } from 'node:crypto'
import type { Item } from '../../adapters/sources/source.ts'
import type { Source } from '../config/sources.ts'
import type { Payload } from '../decode/payload.ts'
import type { Report } from '../model/report.ts'
import { findReceipts } from '../store/receipts.ts'
import type { Store } from '../store/store.ts'

// A receipt is written after the commit that it stands for. Claiming it first would lose the alert to a crash between
// the two, whereas two copies that race are only a repeat.

const REDELIVERED: Item = { ignored: 'this delivery has been applied before' }

/** The receipt of each item that has one, or undefined for the usual payload where none does. */
export function receiptsOf(
  { adapter, config }: Source,
  payload: Payload,
  items: readonly (Item | Report)[],
): (string | undefined)[] | undefined {
  const whole = (adapter.deliveryHeader && payload.header(adapter.deliveryHeader)) || payload.header('webhook-id')
  if (!whole && !items.some((item) => 'deliveryId' in item)) return undefined
  const receipt = (id: string): string => hash('sha256', `${config.name} ${id}`).slice(0, 32)
  return items.map((item, index) => {
    if ('ignored' in item || 'error' in item) return undefined
    if ('deliveryId' in item && item.deliveryId) return receipt(`item ${item.deliveryId}`)
    return whole ? receipt(`${index} ${whole}`) : undefined
  })
}

/** The items, with those that were applied before marked as ignored. */
export async function withoutRedelivered(
  store: Store,
  projectRef: string,
  items: readonly (Item | Report)[],
  receipts: readonly (string | undefined)[],
): Promise<{ items: (Item | Report)[]; redelivered: boolean }> {
  const ids = receipts.filter((id) => id !== undefined)
  const seen = ids.length > 0 ? await findReceipts(store, projectRef, ids) : new Set<string>()
  const redelivered = seen.size > 0
  const fresh = items.map((item, index) => {
    const id = receipts[index]
    if (id === undefined) return item
    if (seen.has(id)) return REDELIVERED
    seen.add(id)
    return item
  })
  return { items: fresh, redelivered }
}
