import type { DeliveryRow } from '../../src/store/deliveries.ts'
import type * as Owed from '../../src/store/owed.ts'
import { laneOf } from './lanes.ts'
import { deliveriesOf, isUnrecorded, sameLine } from './outbox.ts'

function isOwed({ status, probeAt }: DeliveryRow): boolean {
  return status === 'dead' && probeAt !== null
}

export const reviveOwed: typeof Owed.reviveOwed = async (store, lane, { now, hope, all }) => {
  const rows = deliveriesOf(store, lane)
  const isWorthATry = (row: DeliveryRow): boolean =>
    isOwed(row) &&
    ((row.probeAt ?? 0) <= now ||
      hope === 'edited' ||
      (hope === 'accepted' && !row.suspect) ||
      (row.role === 'open' && !all))
  for (const row of rows.filter(isWorthATry)) {
    const later = rows.filter((other) => other.seq > row.seq && sameLine(other, row))
    if (later.some(({ role, status }) => role === 'end' || status === 'delivered')) row.probeAt = null
  }
  const chosen = rows.filter(isWorthATry).sort((a, b) => (a.probeAt ?? 0) - (b.probeAt ?? 0) || a.rank - b.rank)
  const firsts = [true, false].flatMap((opens) => chosen.find(({ role }) => opens === (role === 'open')) ?? [])
  for (const row of all ? chosen : firsts)
    Object.assign(row, { status: 'pending', dueAt: now, finishedAt: null }, hope && { suspect: hope === 'accepted' })
  const left = rows.filter(isOwed).map(({ probeAt }) => probeAt ?? 0)
  return { tried: chosen.length > 0, at: left.length > 0 ? Math.min(...left) : null }
}

export const isStillRefusing: typeof Owed.isStillRefusing = async (store, lane) =>
  deliveriesOf(store, lane).some(({ role, probeAt, log }) => {
    const { at = 0, durationMs = 0 } = log?.at(-1) ?? {}
    return probeAt !== null && (role === 'open' || at + durationMs === laneOf(store, lane).refusedAt)
  })

export const hurryAfterEdit: typeof Owed.hurryAfterEdit = async (store, key, version, now) => {
  for (const row of deliveriesOf(store, key)) {
    if (row.attempts === 0 || (row.status !== 'pending' && row.probeAt === null)) continue
    row.configVersion = version
    if (row.status === 'pending' && !row.parked && !isUnrecorded(row)) row.dueAt = Math.min(row.dueAt, now)
  }
  if (deliveriesOf(store, key).some(({ probeAt }) => probeAt !== null))
    Object.assign(laneOf(store, key), { hope: 'edited', probeAt: now })
}
