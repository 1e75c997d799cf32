import { allowance, LEADING_MESSAGES, MOST_BUNDLED, type Packed, pack } from '../routing/pace.ts'
import type { Services } from '../services/services.ts'
import { lockSpent, updateLane } from '../store/lanes.ts'
import { dueBySeverity, type LaneKey, type Leased, leaseDeliveries } from '../store/outbox.ts'
import { transaction } from '../store/store.ts'
import { SECOND } from '../values/duration.ts'

/** Twice a send's timeout. After a crash, this is how long its deliveries wait for another process. */
export const LEASE_MS = 30 * SECOND

/** Leases what a lane may send now, as at most `room` messages. */
export async function takeMessages(
  { store, catalog, clock }: Services,
  key: LaneKey,
  room: number,
): Promise<Packed<Leased>[]> {
  const { pace, adapter, bundles = true } = (await catalog.get(key.projectRef)).destinations.get(key.destination) ?? {}
  const edits = adapter?.editsMessages === true
  const now = clock()
  const lease = { now, until: now + LEASE_MS }
  if (!pace) {
    const claims = await leaseDeliveries(store, key, lease, room)
    const groupKeys = [...new Set(claims.flatMap((claim) => claim.groupKey ?? []))]
    if (bundles && groupKeys.length > 0 && claims.length === room)
      claims.push(...(await leaseDeliveries(store, key, lease, MOST_BUNDLED - room, { groupKeys })))
    return pack(claims, Infinity, bundles, ({ earlier }) => edits && Boolean(earlier?.thread))
  }

  return transaction(store, async (tx) => {
    const { recent, left } = allowance(pace, await lockSpent(tx, key), now)
    if (left === 0) return []
    const due = await dueBySeverity(tx, key, now, bundles ? MOST_BUNDLED + LEADING_MESSAGES : room)
    const planned = pack(due, left, bundles, ({ threaded }) => edits && threaded).slice(0, room)
    if (planned.length === 0) return []
    const seqs = planned.flatMap(({ items }) => items.map(({ seq }) => seq))
    const claims = new Map(
      (await leaseDeliveries(tx, key, lease, seqs.length, { seqs })).map((each) => [each.seq, each]),
    )
    await updateLane(tx, key, { spent: [...recent, [now, planned.length]] })
    return planned.map(({ kind, items }) => ({ kind, items: items.flatMap(({ seq }) => claims.get(seq) ?? []) }))
  })
}
