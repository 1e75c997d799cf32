import { MAX_NESTING } from '../values/limits.ts'
import { Refusal } from '../values/refusal.ts'
import { checkNesting, describeSyntaxError, quoteLongIntegers, tooDeep } from './json-scan.ts'
import type { Payload } from './payload.ts'
import { readText } from './text.ts'

// Megabytes of brackets would keep JSON.parse busy for seconds, so long texts are measured before it runs.
const SCAN_FIRST_CHARS = 256 * 1024

/** The body as JSON, whatever its Content-Type. */
export function readJson(payload: Payload): unknown {
  return parseJson(readText(payload))
}

/** JSON.parse within the nesting limit. Integers past 2^53 become strings that keep every digit. */
export function parseJson(text: string): unknown {
  if (text.length > SCAN_FIRST_CHARS) checkNesting(text)
  let value: unknown
  try {
    value = JSON.parse(text)
  } catch {
    // The engine's own message quotes the text, which may hold a secret.
    throw new Refusal('invalid', describeSyntaxError(text))
  }
  return hasRoundedNumber(value, 1) ? JSON.parse(quoteLongIntegers(text)) : value
}

/** An object or list that a sender wrote into a string. Any other value comes back as it is. */
export function unpackJson(value: unknown): unknown {
  if (typeof value !== 'string' || !/^\s*[[{]/.test(value)) return value
  try {
    return parseJson(value)
  } catch {
    return value
  }
}

/**
 * Also enforces the nesting limit. It looks at the result, not the text: vmalert puts 19-digit ids in every URL,
 * so a search for digits would send all its alerts down the slow path.
 */
function hasRoundedNumber(value: unknown, depth: number): boolean {
  if (typeof value === 'number') return Math.abs(value) > Number.MAX_SAFE_INTEGER
  if (typeof value !== 'object' || value === null) return false
  if (depth > MAX_NESTING) throw tooDeep()
  let found = false
  if (Array.isArray(value)) {
    for (const item of value) if (hasRoundedNumber(item, depth + 1)) found = true
  } else {
    for (const key in value) {
      const item = (value as Record<string, unknown>)[key]
      if (typeof item !== 'string' && hasRoundedNumber(item, depth + 1)) found = true
    }
  }
  return found
}
