import { HOUR, MINUTE, SECOND } from '../values/duration.ts'

/** `skipped`: it was no longer worth sending when its turn came, or follows an opening that never arrived. */
export const DELIVERY_STATUSES = ['pending', 'delivered', 'dead', 'skipped'] as const
export type DeliveryStatus = (typeof DELIVERY_STATUSES)[number]

export interface Attempt {
  at: number
  durationMs: number
  /** Absent when it succeeded. */
  error?: string
  /** It was delivered, but not as the destination's options ask. */
  warning?: string
  /** Which of the delivery's attempts this was. */
  nth?: number
  /** It went to a place whose name a destination of another kind has taken. */
  replaced?: boolean
}

/** Names one opening at a destination, with the updates and the end that follow it. A pager has one incident for each. */
export interface Line {
  /** The episode that the destination knows the issue by: an earlier one, if a resolve and a refire were kept from it. */
  episode: number
  /** How many openings it was sent before this one in that episode. */
  incident: number
}

/** The random part keeps ids apart across projects and restored backups, since receivers drop an id they have seen. */
export function deliveryId(seq: number): string {
  return `dlv_${seq}_${crypto.randomUUID().slice(-12)}`
}

export function deliverySeq(id: string): number | undefined {
  const seq = /^dlv_(\d{1,15})_/.exec(id)?.[1]
  return seq === undefined ? undefined : Number(seq)
}

export const GIVE_UP_MS = 72 * HOUR
const FIRST_PROBE_MS = 15 * SECOND
/** Short, because what waits may be a page: a destination that recovers hears within this long. */
export const LONGEST_WAIT_MS = 5 * MINUTE

/** How long to leave a destination alone that has turned an issue away this many times before. */
export function probeWaitMs(times: number): number {
  return Math.min(FIRST_PROBE_MS * 2 ** times, LONGEST_WAIT_MS)
}

/** An opening that follows another may have inherited its wait, and still gets a moment before the fallback is told. */
export function soonestFallbackMs({ incident }: Pick<Line, 'incident'>, afterMs: number): number {
  return incident > 0 ? Math.min(FIRST_PROBE_MS, afterMs) : afterMs
}

/** The same waits, from how long it has been refusing. */
export function probeWaitAfterMs(refusingForMs: number): number {
  return Math.min(FIRST_PROBE_MS + refusingForMs, LONGEST_WAIT_MS)
}
