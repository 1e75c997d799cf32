import { MAX_ITEMS } from '../values/limits.ts'
import { Refusal } from '../values/refusal.ts'
import { parseJson } from './json.ts'

/** One item of a body: its value, or why that part could not be read. */
export type Entry<T> = { value: T } | { error: string; raw: unknown }

export function checkItemCount(count: number): void {
  if (count > MAX_ITEMS) throw new Refusal('too_large', 'the body is over the limit of 50,000 items')
}

/** Lines that are not blank, numbered from 1, one at a time so that a limit can stop the reading early. */
export function* linesOf(text: string): Generator<[line: string, number: number]> {
  for (let start = 0, number = 1; start < text.length; number++) {
    const found = text.indexOf('\n', start)
    const end = found === -1 ? text.length : found
    const line = text.slice(start, text[end - 1] === '\r' ? end - 1 : end)
    if (line.trim() !== '') yield [line, number]
    start = end + 1
  }
}

/** The values of NDJSON, or the one value of a JSON document. */
export function jsonValues(text: string): Entry<unknown>[] {
  try {
    return [{ value: parseJson(text) }]
  } catch (error) {
    // A broken document must not pass for lines, or the pieces of it that parse would be taken for items.
    if (!/^\s*\{[^\n]*\}[ \t\r]*\n|^[^\n]*[^\s[{,:][ \t\r]*\n[\r\n]*\{[^\n]*\}[ \t\r]*(?:\n|$)/.test(text)) throw error
  }
  const entries: Entry<unknown>[] = []
  for (const [line, number] of linesOf(text)) {
    try {
      entries.push({ value: parseJson(line) })
    } catch (error) {
      entries.push({ error: `line ${number}: ${(error as Error).message.replace('line 1, ', '')}`, raw: line })
    }
    checkItemCount(entries.length)
  }
  return entries
}

/** The items of a JSON list, the lines of NDJSON, or a lone value. */
export function jsonItems(text: string): Entry<unknown>[] {
  const items: Entry<unknown>[] = []
  for (const entry of jsonValues(text)) {
    const list = 'value' in entry && Array.isArray(entry.value) ? entry.value : undefined
    checkItemCount(items.length + (list?.length ?? 1))
    if (list) for (const value of list) items.push({ value })
    else items.push(entry)
  }
  return items
}
