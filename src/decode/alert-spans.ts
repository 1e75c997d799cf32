/** Where one object of a JSON array lies, and the text of its own `endsAt` string; that is empty if it has none. */
export interface AlertSpan {
  start: number
  leaseStart: number
  leaseEnd: number
  end: number
}

const QUOTE = 0x22
const BACKSLASH = 0x5c
const COMMA = 0x2c
const COLON = 0x3a
const OPEN_LIST = 0x5b
const CLOSE_LIST = 0x5d
const OPEN_OBJECT = 0x7b
const CLOSE_OBJECT = 0x7d
const LEASE_KEY = new TextEncoder().encode('"endsAt"')

/**
 * Splits a UTF-8 JSON array of objects without parsing them, or gives nothing if the body is anything else or
 * could hide an `endsAt`: one given twice, not as a string, or under an escaped key.
 * It checks only what lies between the objects. Whether each is valid JSON is for the parser to say.
 */
export function alertSpans(bytes: Uint8Array): AlertSpan[] | undefined {
  const spans: AlertSpan[] = []
  let at = pastSpace(bytes, 0)
  if (bytes[at] !== OPEN_LIST) return undefined
  do {
    const span = objectAt(bytes, pastSpace(bytes, at + 1))
    if (!span) return undefined
    spans.push(span)
    at = pastSpace(bytes, span.end)
  } while (bytes[at] === COMMA)
  return bytes[at] === CLOSE_LIST && pastSpace(bytes, at + 1) === bytes.length ? spans : undefined
}

function objectAt(bytes: Uint8Array, start: number): AlertSpan | undefined {
  if (bytes[start] !== OPEN_OBJECT) return undefined
  let depth = 0
  let leaseStart = 0
  let leaseEnd = 0
  for (let at = start; at < bytes.length; at++) {
    const byte = bytes[at]
    if (byte === QUOTE) {
      const close = closingQuote(bytes, at)
      const colon = depth === 1 ? pastSpace(bytes, close + 1) : 0
      if (bytes[colon] === COLON) {
        if (hasEscape(bytes, at, close)) return undefined
        if (isLeaseKey(bytes, at)) {
          const value = pastSpace(bytes, colon + 1)
          if (leaseStart !== 0 || bytes[value] !== QUOTE) return undefined
          leaseStart = value + 1
          leaseEnd = closingQuote(bytes, value)
        }
      }
      at = close
    } else if (byte === OPEN_OBJECT || byte === OPEN_LIST) {
      depth += 1
    } else if ((byte === CLOSE_OBJECT || byte === CLOSE_LIST) && --depth === 0) {
      return { start, leaseStart: leaseStart || at + 1, leaseEnd: leaseEnd || at + 1, end: at + 1 }
    }
  }
  return undefined
}

function hasEscape(bytes: Uint8Array, from: number, to: number): boolean {
  for (let at = from; at < to; at++) if (bytes[at] === BACKSLASH) return true
  return false
}

function isLeaseKey(bytes: Uint8Array, at: number): boolean {
  for (let n = 1; n < LEASE_KEY.length; n++) if (bytes[at + n] !== LEASE_KEY[n]) return false
  return true
}

function closingQuote(bytes: Uint8Array, open: number): number {
  const { length } = bytes
  for (let at = open + 1; at < length; at++) {
    const byte = bytes[at]
    if (byte === QUOTE) return at
    if (byte === BACKSLASH) at++
  }
  return length
}

function pastSpace(bytes: Uint8Array, from: number): number {
  let at = from
  while (bytes[at] === 0x20 || bytes[at] === 0x0a || bytes[at] === 0x0d || bytes[at] === 0x09) at++
  return at
}
