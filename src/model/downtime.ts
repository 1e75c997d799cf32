import { DAY } from '../values/duration.ts'

/** A span in which the gateway could not take reports. */
export interface Outage {
  from: number
  to: number
  /** It was up, and this is the last time that it turned reports away. */
  refused?: true
  /** Only this source did, since it could make nothing of them. */
  source?: string
}

/** So that things still end in a project that is always over its limit. */
export const LONGEST_REFUSAL_MS = DAY

/**
 * When an expiry really falls. Time down since the last report does not count. A refusal starts the lease again,
 * since it may have been the renewal: a sender that is refused once a minute is cut off for all of that minute.
 * `outages` are oldest first.
 */
export function deferredExpiry(
  expiresAt: number,
  lastSeen: number,
  outages: readonly Outage[],
  source?: string,
): number {
  const leaseMs = expiresAt - lastSeen
  const unrefused = afterDowntime(expiresAt, lastSeen, outages)
  let deadline = unrefused
  for (const { to, refused, source: only } of outages) {
    if (!refused || (only !== undefined && only !== source)) continue
    // A source's own needs no limit, since an issue about the source is open meanwhile.
    const latest = only === undefined ? unrefused + LONGEST_REFUSAL_MS : Infinity
    deadline = Math.max(deadline, Math.min(afterDowntime(to + leaseMs, to, outages), latest))
  }
  return deadline
}

function afterDowntime(expiresAt: number, lastSeen: number, outages: readonly Outage[]): number {
  let deadline = expiresAt
  for (const { from, to } of outages) {
    if (to > lastSeen && from < deadline) deadline += to - Math.max(from, lastSeen)
  }
  return deadline
}
