// Two independent 32-bit lanes, kept in module variables so that hashing allocates nothing.
let high = 0
let low = 0

function mix(word: number): void {
  high = Math.imul(high ^ word, 0x9e3779b1)
  high ^= high >>> 15
  low = Math.imul(low + word, 0x85ebca6b)
  low ^= low >>> 13
}

function mixText(text: string): void {
  // `mix` again, on locals: this loop sees every character of every alert.
  let h = high
  let l = low
  const { length } = text
  for (let at = 0; at < length; at += 2) {
    const word = text.charCodeAt(at) | (at + 1 < length ? text.charCodeAt(at + 1) << 16 : 0)
    h = Math.imul(h ^ word, 0x9e3779b1)
    h ^= h >>> 15
    l = Math.imul(l + word, 0x85ebca6b)
    l ^= l >>> 13
  }
  high = h
  low = l
  mix(length)
}

function mixObject(object: Record<string, unknown>): void {
  const outerHigh = high
  const outerLow = low
  let sumHigh = 0
  let sumLow = 0
  // Entries are summed, since senders write map keys in a different order each time.
  for (const key in object) {
    high = 1
    low = 2
    mixText(key)
    mixValue(object[key])
    sumHigh = (sumHigh + high) | 0
    sumLow = (sumLow + low) | 0
  }
  high = outerHigh
  low = outerLow
  mix(sumHigh)
  mix(sumLow)
}

function mixValue(value: unknown): void {
  if (typeof value === 'string') {
    mixText(value)
  } else if (value === null || value === undefined) {
    mix(-1)
  } else if (Array.isArray(value)) {
    for (const item of value) mixValue(item)
    mix(-2)
    mix(value.length)
  } else if (typeof value === 'object') {
    mixObject(value as Record<string, unknown>)
  } else {
    mixText(String(value))
    mix(-3)
  }
}

/**
 * A 53-bit hash of a JSON value that ignores key order. It only tells one issue's content from that previous
 * content, so it need not resist an attacker. Digests are stored: changing this makes every open issue look changed.
 */
export function digest(value: unknown): number {
  high = 1
  low = 2
  mixValue(value)
  return (high >>> 11) * 0x1_0000_0000 + (low >>> 0)
}
