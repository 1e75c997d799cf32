import type { Report } from '../model/report.ts'

const BUCKETS = 1 << 18
const WAYS = 4

/**
 * The prose last seen for up to a million issues, in a fixed 8 MB. It only picks which statement to try first.
 * The database decides whether that statement applies, so a wrong or missing hint costs time and nothing else.
 */
export class Hints {
  // Pairs of (bits of the issue id, bits of the prose digest).
  private readonly slots = new Int32Array(BUCKETS * WAYS * 2)
  private turn = 0

  /** Guesses how a report compares with the one before it, and remembers it for the next. */
  swap({ issueId, proseDigest }: Report): 'same' | 'reworded' | 'unknown' {
    const { slots } = this
    const first = (hexBits(issueId, 0) & (BUCKETS - 1)) * WAYS * 2
    const tag = hexBits(issueId, 8) | 1
    const prose = proseDigest | 0
    let slot = first
    const end = first + WAYS * 2
    while (slot < end && slots[slot] !== tag && slots[slot] !== 0) slot += 2
    if (slot === end) slot = first + (this.turn++ % WAYS) * 2
    const guess = slots[slot] !== tag ? 'unknown' : slots[slot + 1] === prose ? 'same' : 'reworded'
    slots[slot] = tag
    slots[slot + 1] = prose
    return guess
  }
}

function hexBits(hex: string, from: number): number {
  let bits = 0
  for (let at = from; at < from + 8; at++) {
    const code = hex.charCodeAt(at)
    bits = (bits << 4) | ((code & 15) + (code >> 6) * 9)
  }
  return bits
}
