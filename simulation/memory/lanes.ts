import type * as Lanes from '../../src/store/lanes.ts'
import type { Store } from '../../src/store/store.ts'
import { everyProject, stored, tablesOf } from './tables.ts'

const UNTROUBLED = {
  failingSince: null,
  failures: 0,
  failedAt: null,
  lastError: null,
  reportedAt: null,
  refusedAt: null,
}

/** Makes it if there is none. */
export function laneOf(store: Store, { projectRef, destination }: Lanes.LaneKey): Lanes.LaneRow {
  const { lanes } = tablesOf(store, projectRef)
  const known = lanes.find((lane) => lane.destination === destination)
  const lane = known ?? { projectRef, destination, spent: [], probeAt: null, hope: null, ...UNTROUBLED }
  if (!known) lanes.push(lane)
  return lane
}

export function noteHealth(lane: Lanes.LaneRow, { accepted, failures, probeAt }: Lanes.Health): void {
  for (const { at, error, refused } of failures) {
    lane.failures = 1 + (lane.failingSince === null ? 0 : lane.failures)
    lane.failingSince ??= at
    Object.assign(lane, { failedAt: at, lastError: error }, refused && { refusedAt: at })
  }
  if (probeAt !== undefined) lane.probeAt = Math.min(lane.probeAt ?? probeAt, probeAt)
  if (accepted)
    Object.assign(lane, { failingSince: null, hope: lane.probeAt === null ? null : (lane.hope ?? 'accepted') })
}

function lanesWhere(store: Store, test: (lane: Lanes.LaneRow) => boolean): Lanes.LaneRow[] {
  return stored(everyProject(store).flatMap(({ lanes }) => lanes.filter(test)))
}

export const lockLane: typeof Lanes.lockLane = async (store, key) => ({ ...laneOf(store, key) })

export const lanesToProbe: typeof Lanes.lanesToProbe = async (store, now) =>
  lanesWhere(store, ({ probeAt, hope }) => probeAt !== null && (probeAt <= now || hope !== null))

export const troubledLanes: typeof Lanes.troubledLanes = async (store) =>
  lanesWhere(store, ({ failingSince, reportedAt, refusedAt }) => (failingSince ?? reportedAt ?? refusedAt) !== null)

export const projectLanes: typeof Lanes.projectLanes = async (store, ref) => stored(tablesOf(store, ref).lanes)

export const updateLane: typeof Lanes.updateLane = async (store, key, change) =>
  void Object.assign(laneOf(store, key), change)

export const clearRefusal: typeof Lanes.clearRefusal = async (store, key, refusedAt) => {
  const lane = laneOf(store, key)
  if (lane.refusedAt === refusedAt) lane.refusedAt = null
}
