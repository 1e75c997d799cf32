import { Refusal } from '../values/refusal.ts'
import { type Cell, delimiterOf, escapedRecords, quotedRecords } from './cells.ts'
import { type Entry, linesOf } from './entries.ts'

export interface Table {
  columns: string[]
  rows: Entry<Record<string, unknown>>[]
}

/** What a reader will look for in a table. */
export interface Wanted {
  /** Columns that identify a row. They stay text, so that a service named `inf` is not taken for a number. */
  keys: readonly string[]
  /** Other columns. A header that differs from one of these or a key only in case is read as that name. */
  others?: readonly string[]
}

export interface Layout {
  /** Excel's line that names the delimiter, if there is one. */
  hint: string
  /** The rest, from the line of names on. */
  text: string
  delimiter: string
  /** ClickHouse escapes its TSV with backslashes; spreadsheets quote theirs like CSV. */
  quoted: boolean
}

export function layoutOf(given: string): Layout {
  // Spreadsheets on a Mac can end their lines with a bare CR.
  const whole = /^[^\r\n]*\r(?![\r\n])/.test(given) ? given.replace(/\r(?!\n)/g, '\n') : given
  const [hint = '', declared] = /^\s*"?sep=([,;\t|])"?\r?\n/i.exec(whole) ?? []
  const text = whole.slice(hint.length)
  const [header = ''] = linesOf(text).next().value ?? []
  const delimiter = declared ?? delimiterOf(header)
  return { hint, text, delimiter, quoted: delimiter !== '\t' || isQuotedTsv(text) }
}

/** CSV or TSV under a line of names. Cells get the types that JSON would give them. */
export function parseTable(whole: string, { keys, others = [] }: Wanted): Table {
  const { text, delimiter, quoted } = layoutOf(whole)
  const records = quoted ? quotedRecords(text, delimiter) : escapedRecords(text)
  const first = records.next().value
  if (!first || 'error' in first) throw new Refusal('invalid', 'the first line must name the columns')
  const columns = columnNames(first.value, [...keys, ...others])
  const asText = columns.map((name) => keys.includes(name))
  const rows: Table['rows'] = []
  for (const record of records) {
    if ('error' in record) rows.push(record)
    else if (record.value.length === columns.length) {
      const pairs = record.value.map((cell, at) => [columns[at], cellValue(cell, asText[at] === true)])
      rows.push({ value: Object.fromEntries(columns.includes('') ? pairs.filter(([name]) => name !== '') : pairs) })
    } else {
      rows.push({
        error: `has ${record.value.length} columns where the first line names ${columns.length}`,
        raw: record.value.map((cell) => (typeof cell === 'string' ? cell : cell.literal)).join(delimiter),
      })
    }
  }
  return { columns, rows }
}

/** A quoted header, or a quoted cell that holds a doubled quote in a table with no escapes. */
function isQuotedTsv(text: string): boolean {
  return /^\s*"/.test(text) || (!/\\[tnr'\\]/.test(text) && /[\t\n]"[^"\t]{0,4096}""/.test(text))
}

function columnNames(cells: Cell[], wanted: readonly string[]): string[] {
  const given = cells.map((cell) => (typeof cell === 'string' ? cell : cell.literal.trim()))
  const byLowerCase = new Map(wanted.filter((name) => !given.includes(name)).map((name) => [name.toLowerCase(), name]))
  const names = given.map((name) => (wanted.includes(name) ? name : (byLowerCase.get(name.toLowerCase()) ?? name)))
  const named = names.filter((name) => name !== '')
  if (new Set(named).size < named.length) throw new Refusal('invalid', 'the first line names a column twice')
  return names
}

function cellValue(cell: Cell, asText: boolean): unknown {
  if (typeof cell !== 'string') return cell.literal
  if (cell === '\\N') return null
  if (asText || cell === '' || cell.length > 24) return cell
  // ClickHouse writes these as null in JSON.
  if (/^[+-]?(?:nan|inf)$/.test(cell)) return null
  if (cell === 'true' || cell === 'false') return cell === 'true'
  // Only what prints back the same is a number: 007, 1.10 and long integers stay as written.
  const number = Number(cell)
  return Math.abs(number) <= Number.MAX_SAFE_INTEGER && String(number) === cell ? number : cell
}
