/** Where one object of a JSON array lies, and three of its own fields. One that it lacks is empty, at its end. */
export interface AlertSpan {
  start: number
  end: number
  /** The text of the string `endsAt`. */
  leaseStart: number
  leaseEnd: number
  /** The object `annotations`. */
  wordsStart: number
  wordsEnd: number
  /** The string `generatorURL`, with its quotes. */
  linkStart: number
  linkEnd: number
}

const QUOTE = 0x22
const BACKSLASH = 0x5c
const COMMA = 0x2c
const COLON = 0x3a
const OPEN_LIST = 0x5b
const CLOSE_LIST = 0x5d
const OPEN_OBJECT = 0x7b
const CLOSE_OBJECT = 0x7d
const [LEASE_KEY, WORDS_KEY, LINK_KEY] = ['"endsAt"', '"annotations"', '"generatorURL"'].map((key) =>
  new TextEncoder().encode(key),
) as [Uint8Array, Uint8Array, Uint8Array]

/**
 * Splits a UTF-8 JSON array of objects without parsing them, or gives nothing if the body is anything else or
 * could hide one of the three fields: one given twice or under an escaped key, or an `endsAt` that is no string.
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
  // Where each value begins, whatever it is.
  let lease = 0
  let words = 0
  let link = 0
  let wordsEnd = 0
  for (let at = start; at < bytes.length; at++) {
    const byte = bytes[at]
    if (byte === QUOTE) {
      const close = closingQuote(bytes, at)
      const colon = depth === 1 ? pastSpace(bytes, close + 1) : 0
      if (bytes[colon] === COLON) {
        if (hasEscape(bytes, at, close)) return undefined
        const value = pastSpace(bytes, colon + 1)
        if (isKey(bytes, at, LEASE_KEY)) {
          if (lease !== 0 || bytes[value] !== QUOTE) return undefined
          lease = value
        } else if (isKey(bytes, at, WORDS_KEY)) {
          if (words !== 0) return undefined
          words = value
        } else if (isKey(bytes, at, LINK_KEY)) {
          if (link !== 0) return undefined
          link = value
        }
      }
      at = close
    } else if (byte === OPEN_OBJECT || byte === OPEN_LIST) {
      depth += 1
    } else if (byte === CLOSE_OBJECT || byte === CLOSE_LIST) {
      depth -= 1
      if (depth === 1 && wordsEnd === 0 && words !== 0) wordsEnd = at + 1
      if (depth > 0) continue
      const end = at + 1
      const hasWords = wordsEnd !== 0 && bytes[words] === OPEN_OBJECT
      const hasLink = link !== 0 && bytes[link] === QUOTE
      return {
        start,
        end,
        leaseStart: lease === 0 ? end : lease + 1,
        leaseEnd: lease === 0 ? end : closingQuote(bytes, lease),
        wordsStart: hasWords ? words : end,
        wordsEnd: hasWords ? wordsEnd : end,
        linkStart: hasLink ? link : end,
        linkEnd: hasLink ? closingQuote(bytes, link) + 1 : end,
      }
    }
  }
  return undefined
}

function hasEscape(bytes: Uint8Array, from: number, to: number): boolean {
  for (let at = from; at < to; at++) if (bytes[at] === BACKSLASH) return true
  return false
}

function isKey(bytes: Uint8Array, at: number, key: Uint8Array): boolean {
  for (let n = 1; n < key.length; n++) if (bytes[at + n] !== key[n]) return false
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
