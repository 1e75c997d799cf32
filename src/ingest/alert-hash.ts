import type { AlertSpan } from '../decode/alert-spans.ts'

export interface AlertHash {
  /** 96 bits of its bytes, less its lease and its annotations. */
  a: number
  b: number
  c: number
  /** 64 bits of its annotations. */
  wordsA: number
  wordsB: number
}

// In module variables, so that hashing allocates only its result.
let laneA = 0
let laneB = 0
let laneC = 0

export function hashAlert(view: DataView, span: AlertSpan, seed: number): AlertHash {
  const { start, end, leaseStart, leaseEnd, wordsStart, wordsEnd } = span
  begin(seed)
  mix(view, wordsStart, wordsEnd)
  const wordsA = laneA
  const wordsB = laneB
  begin(seed)
  const wordsFirst = wordsStart < leaseStart
  mix(view, start, wordsFirst ? wordsStart : leaseStart)
  mix(view, wordsFirst ? wordsEnd : leaseEnd, wordsFirst ? leaseStart : wordsStart)
  mix(view, wordsFirst ? leaseEnd : wordsEnd, end)
  return { a: laneA, b: laneB, c: laneC, wordsA, wordsB }
}

function begin(seed: number): void {
  laneA = seed
  laneB = seed
  laneC = ~seed
}

function mix(view: DataView, from: number, to: number): void {
  let a = laneA ^ (to - from)
  let b = (laneB + (to - from)) | 0
  let c = laneC
  for (let at = from; at < to; ) {
    const isWhole = at + 4 <= to
    const word = isWhole ? view.getInt32(at, true) : view.getUint8(at)
    at += isWhole ? 4 : 1
    a = Math.imul(a ^ word, 0x9e3779b1)
    a ^= a >>> 15
    b = Math.imul(b + word, 0x85ebca6b)
    b ^= b >>> 13
    c = Math.imul(c - word, 0xc2b2ae35)
    c ^= c >>> 16
  }
  laneA = a
  laneB = b
  laneC = c
}
