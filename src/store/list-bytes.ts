import { Buffer } from 'node:buffer'
import { storableJsonText } from '../values/text.ts'
import { arrayElement, type Scalar } from './arrays.ts'

// Writes a column's values straight to bytes. Through `JSON.stringify`, they left six times their size in garbage, which
// was a third of all that a new alert allocates. Only short ASCII and whole numbers are written here by hand.

const KEPT_BYTES = 256 * 1024
const LONGEST_BY_HAND = 256
const QUOTE = 0x22
const BACKSLASH = 0x5c
const COMMA = 0x2c

let bytes = Buffer.alloc(0)
let length = 0

/** The text of a Postgres array of strings, numbers or booleans. */
export function arrayBytes(values: readonly unknown[]): Uint8Array {
  length = 0
  byte(0x7b)
  for (let at = 0; at < values.length; at++) {
    const value = values[at]
    if (at > 0) byte(COMMA)
    if (typeof value === 'number') number(value)
    else if (typeof value !== 'string' || !quoted(value)) text(arrayElement(value as Scalar))
  }
  byte(0x7d)
  return taken()
}

/** JSON values, one to a line, and an empty line for a null. JSON text holds no line break, so it needs no escaping. */
export function jsonLineBytes(values: readonly unknown[]): Uint8Array {
  length = 0
  for (let at = 0; at < values.length; at++) {
    if (at > 0) byte(0x0a)
    if (values[at] !== null && values[at] !== undefined) json(values[at])
  }
  return taken()
}

function taken(): Uint8Array {
  const copy = Buffer.from(bytes.subarray(0, length))
  if (bytes.length > KEPT_BYTES) bytes = Buffer.allocUnsafe(KEPT_BYTES)
  return copy
}

function makeRoom(more: number): void {
  if (length + more > bytes.length) bytes = Buffer.concat([bytes.subarray(0, length)], 2 * length + more)
}

function byte(code: number): void {
  makeRoom(1)
  bytes[length++] = code
}

function text(value: string): void {
  makeRoom(Buffer.byteLength(value))
  length += bytes.write(value, length)
}

/** Writes a string that is the same in JSON and in an array. For any other it writes nothing, and returns false. */
function quoted(value: string): boolean {
  const size = value.length
  if (size > LONGEST_BY_HAND) return false
  makeRoom(size + 2)
  const into = bytes
  let end = length
  into[end++] = QUOTE
  for (let at = 0; at < size; at++) {
    const code = value.charCodeAt(at)
    if (code < 0x20 || code > 0x7f || code === QUOTE || code === BACKSLASH) return false
    into[end++] = code
  }
  into[end++] = QUOTE
  length = end
  return true
}

function number(value: number): void {
  if (value < 0 || !Number.isSafeInteger(value)) {
    text(JSON.stringify(value))
    return
  }
  // In two halves that each fit an integer.
  const low = value % 1e8
  if (value >= 1e8) digits((value - low) / 1e8, 1)
  digits(low, value >= 1e8 ? 8 : 1)
}

function digits(value: number, atLeast: number): void {
  let count = atLeast
  for (let bound = atLeast === 1 ? 10 : 1e8; bound <= value; bound *= 10) count++
  makeRoom(count)
  const into = bytes
  for (let at = length + count - 1, rest = value | 0; at >= length; at--) {
    const next = (rest / 10) | 0
    into[at] = 0x30 + rest - next * 10
    rest = next
  }
  length += count
}

function json(value: unknown): void {
  if (typeof value === 'string' && quoted(value)) return
  if (typeof value === 'number') number(value)
  else if (typeof value === 'boolean') word(value ? 'true' : 'false')
  else if (value === null || value === undefined) word('null')
  else if (Array.isArray(value)) list(value)
  else if (Object.getPrototypeOf(value) === Object.prototype) record(value as Record<string, unknown>)
  else text(storableJsonText(value))
}

function word(ascii: string): void {
  for (let at = 0; at < ascii.length; at++) byte(ascii.charCodeAt(at))
}

function list(items: readonly unknown[]): void {
  byte(0x5b)
  for (let at = 0; at < items.length; at++) {
    if (at > 0) byte(COMMA)
    json(items[at])
  }
  byte(0x5d)
}

function record(fields: Record<string, unknown>): void {
  byte(0x7b)
  const start = length
  for (const key in fields) {
    const value = fields[key]
    if (value === undefined) continue
    if (length > start) byte(COMMA)
    if (!quoted(key)) text(storableJsonText(key))
    byte(0x3a)
    json(value)
  }
  byte(0x7d)
}
