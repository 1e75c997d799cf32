import { MAX_NESTING } from '../values/limits.ts'
import { Refusal } from '../values/refusal.ts'

// The slow paths of the JSON reader: what JSON.parse cannot do, or cannot say.

const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y
const WORD = /true|false|null/y
const ESCAPE = /\\(?:["\\/bfnrt]|u[\da-fA-F]{4})/y
const SPACE = /[ \t\r\n]*/y

export function tooDeep(): Refusal {
  return new Refusal('invalid', `the JSON is nested deeper than the limit of ${MAX_NESTING} levels`)
}

export function checkNesting(text: string): void {
  let depth = 0
  for (let at = 0; at < text.length; at++) {
    const char = text[at]
    if (char === '"') at = closingQuote(text, at)
    else if (char === ']' || char === '}') depth--
    else if ((char === '[' || char === '{') && ++depth > MAX_NESTING) throw tooDeep()
  }
}

/** Valid JSON, with quotes around each number that a double cannot hold. */
export function quoteLongIntegers(text: string): string {
  let quoted = ''
  let copied = 0
  for (let at = 0; at < text.length; ) {
    const end = text[at] === '"' ? closingQuote(text, at) + 1 : matchEnd(NUMBER, text, at)
    if (end > at && text[at] !== '"') {
      const digits = text.slice(at, end)
      const value = Number(digits)
      if (!Number.isFinite(value) || (!Number.isSafeInteger(value) && !/[.eE]/.test(digits))) {
        quoted += `${text.slice(copied, at)}"${digits}"`
        copied = end
      }
    }
    at = Math.max(end, at + 1)
  }
  return quoted + text.slice(copied)
}

/** Where text that JSON.parse refused goes wrong, without quoting any of it. */
export function describeSyntaxError(text: string): string {
  if (text.trim() === '') return 'the body is empty, where JSON was expected'
  const at = firstFault(text)
  let line = 1
  let lineStart = 0
  for (let next = text.indexOf('\n'); next !== -1 && next < at; next = text.indexOf('\n', next + 1)) {
    line++
    lineStart = next + 1
  }
  const cause = at >= text.length ? 'it is cut off' : 'unexpected character'
  return `not valid JSON: ${cause} at line ${line}, column ${at - lineStart + 1}`
}

function firstFault(text: string): number {
  let at = 0
  const peek = (): string | undefined => {
    at = matchEnd(SPACE, text, at)
    return text[at]
  }
  const take = (char: string): boolean => peek() === char && ++at > 0
  const match = (pattern: RegExp): boolean => {
    const start = at
    at = matchEnd(pattern, text, at)
    return at > start
  }
  const string = (): boolean => {
    if (!take('"')) return false
    while (text.charCodeAt(at) >= 0x20 && text[at] !== '"') {
      if (text[at] !== '\\') at++
      else if (!match(ESCAPE)) return false
    }
    return text[at] === '"' && take('"')
  }
  const value = (depth: number): boolean => {
    const open = peek()
    if (open === '"') return string()
    if (open !== '[' && open !== '{') return match(NUMBER) || match(WORD)
    if (depth > MAX_NESTING) throw tooDeep()
    const close = open === '[' ? ']' : '}'
    at++
    if (take(close)) return true
    do {
      if ((open === '{' && !(string() && take(':'))) || !value(depth + 1)) return false
    } while (take(','))
    return take(close)
  }
  if (value(1)) peek()
  return at
}

function matchEnd(pattern: RegExp, text: string, at: number): number {
  pattern.lastIndex = at
  return pattern.test(text) ? pattern.lastIndex : at
}

function closingQuote(text: string, opening: number): number {
  for (let at = text.indexOf('"', opening + 1); at !== -1; at = text.indexOf('"', at + 1)) {
    let backslashes = 0
    while (text[at - 1 - backslashes] === '\\') backslashes++
    if (backslashes % 2 === 0) return at
  }
  return text.length
}
