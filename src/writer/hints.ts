import { idBits } from '../model/identity.ts'
import type { Report } from '../model/report.ts'

const BUCKETS = 1 << 18
const WAYS = 4

// The prose last seen for up to a million issues, in a fixed 8 MB: pairs of (bits of the id, bits of the digest).
// It belongs to the module because on Workers nothing else outlives a request.
const slots = new Int32Array(BUCKETS * WAYS * 2)
let turn = 0

/**
 * Guesses how a report compares with the one before it, and remembers it for the next. The guess only picks which
 * statement to try first. The database decides whether that applies, so a wrong one costs time and nothing else.
 */
export function guessChange({ issueId, proseDigest }: Report): 'same' | 'reworded' | 'unknown' {
  const first = (idBits(issueId, 0) & (BUCKETS - 1)) * WAYS * 2
  const tag = idBits(issueId, 8) | 1
  const prose = proseDigest | 0
  let slot = first
  const end = first + WAYS * 2
  while (slot < end && slots[slot] !== tag && slots[slot] !== 0) slot += 2
  if (slot === end) slot = first + (turn++ % WAYS) * 2
  const guess = slots[slot] !== tag ? 'unknown' : slots[slot + 1] === prose ? 'same' : 'reworded'
  slots[slot] = tag
  slots[slot + 1] = prose
  return guess
}
