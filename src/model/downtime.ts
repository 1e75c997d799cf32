/** A span in which no gateway could take reports. */
export interface Outage {
  from: number
  to: number
}

/** When an expiry really falls, given that outages since the last report do not count. `outages` are oldest first. */
export function deferredExpiry(expiresAt: number, lastSeen: number, outages: readonly Outage[]): number {
  let deadline = expiresAt
  for (const { from, to } of outages) {
    if (to > lastSeen && from < deadline) deadline += to - Math.max(from, lastSeen)
  }
  return deadline
}
