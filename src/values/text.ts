const CUT_MARK = '… [cut]'

/** Postgres stores neither NUL nor half a surrogate pair. */
export function storable(text: string): string {
  const whole = text.toWellFormed()
  return whole.includes('\0') ? whole.replaceAll('\0', '\ufffd') : whole
}

/** JSON text for Postgres, with `storable` applied to every key and string. */
export function storableJsonText(value: unknown): string {
  const text = JSON.stringify(value)
  // JSON.stringify writes exactly these characters as \u escapes, which makes the usual, clean case one scan.
  return text.includes('\\u') && /\\u(?:0000|d[89a-f])/.test(text)
    ? JSON.stringify(replaceUnstorable(JSON.parse(text)))
    : text
}

function replaceUnstorable(value: unknown): unknown {
  if (typeof value === 'string') return storable(value)
  if (Array.isArray(value)) return value.map(replaceUnstorable)
  if (typeof value !== 'object' || value === null) return value
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [storable(key), replaceUnstorable(item)]))
}

/** At most `maxChars` UTF-16 units, marked where it was cut. */
export function cut(text: string, maxChars: number): string {
  if (text.length <= maxChars) return text
  return text.slice(0, maxChars - CUT_MARK.length).replace(/[\ud800-\udbff]$/, '') + CUT_MARK
}

const encoder = new TextEncoder()

export function utf8Length(text: string): number {
  return encoder.encode(text).length
}

export function exceedsBytes(text: string, maxBytes: number): boolean {
  return text.length * 3 > maxBytes && (text.length > maxBytes || utf8Length(text) > maxBytes)
}

/** A stray % is kept, as in a password that nobody encoded. */
export function percentDecoded(part: string): string {
  try {
    return decodeURIComponent(part)
  } catch {
    return part
  }
}
