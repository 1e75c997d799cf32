import { Buffer } from 'node:buffer'
import { CsvError, parse } from 'csv-parse/sync'
import { Refusal } from '../model/refusal.ts'
import { checkItemCount, type Entry, linesOf } from './entries.ts'

interface Cell {
  text: string
  /** Quoted or escaped, so never a number or a null. */
  literal: boolean
}

export interface Table {
  columns: string[]
  rows: Entry<Record<string, unknown>>[]
}

const MAX_COLUMNS = 4096
// Each unclosed quote costs a scan to the end of the body.
const MAX_QUOTING_FAULTS = 20
const TSV_ESCAPES: Record<string, string> = {
  t: '\t',
  n: '\n',
  r: '\r',
  b: '\b',
  f: '\f',
  0: '\0',
  "'": "'",
  '\\': '\\',
}

/** CSV or TSV under a line of names. Cells get the types that JSON would give them, except in `textColumns`. */
export function parseTable(text: string, textColumns: readonly string[]): Table {
  const [header = ''] = linesOf(text).next().value ?? []
  const delimiter = delimiterOf(header)
  // ClickHouse escapes its TSV with backslashes; spreadsheets quote theirs like CSV.
  const [first, ...records] =
    delimiter === '\t' && !header.startsWith('"') ? tsvRecords(text) : csvRecords(text, delimiter)
  if (!first || 'error' in first) throw new Refusal('invalid', 'the first line must name the columns')
  const columns = first.value.map((cell) => cell.text.trim())
  const named = columns.filter((name) => name !== '')
  if (new Set(named).size < named.length) throw new Refusal('invalid', 'the first line names a column twice')
  const asText = columns.map((name) => textColumns.includes(name))
  const rows = records.map((record) => {
    if ('error' in record) return record
    const cells = record.value
    if (cells.length !== columns.length) {
      const raw = cells.map((cell) => cell.text).join(delimiter)
      return { error: `has ${cells.length} columns where the first line names ${columns.length}`, raw }
    }
    return { value: Object.fromEntries(cells.map((cell, at) => [columns[at], cellValue(cell, asText[at] === true)])) }
  })
  return { columns, rows }
}

function delimiterOf(header: string): string {
  const bare = header.replace(/"[^"]*"/g, '')
  const count = (delimiter: string): number => bare.split(delimiter, MAX_COLUMNS + 1).length
  const best = ['\t', ';'].reduce((most, next) => (count(next) > count(most) ? next : most), ',')
  if (count(best) > MAX_COLUMNS) throw tooWide()
  return best
}

function cellValue({ text, literal }: Cell, asText: boolean): unknown {
  if (literal) return text
  if (text === '\\N') return null
  if (asText) return text
  // ClickHouse writes these as null in JSON.
  if (/^[+-]?(?:nan|inf)$/.test(text)) return null
  if (text === 'true' || text === 'false') return text === 'true'
  // Only what prints back the same is a number: 007, 1.10 and long integers stay as written.
  const number = Number(text)
  return Math.abs(number) <= Number.MAX_SAFE_INTEGER && String(number) === text ? number : text
}

function tsvRecords(text: string): Entry<Cell[]>[] {
  const records: Entry<Cell[]>[] = []
  for (const [line] of linesOf(text)) {
    checkItemCount(records.length)
    records.push({ value: line.split('\t', MAX_COLUMNS + 1).map((cell) => tsvCell(cell.trim())) })
  }
  return records
}

function tsvCell(text: string): Cell {
  if (text === '\\N' || !text.includes('\\')) return { text, literal: false }
  return { text: text.replace(/\\(.)/g, (whole, char: string) => TSV_ESCAPES[char] ?? whole), literal: true }
}

/** After a quoting fault it starts again at the next line, so that one stray quote does not swallow the rest. */
function csvRecords(text: string, delimiter: string): Entry<Cell[]>[] {
  const records: Entry<Cell[]>[] = []
  let rest = Buffer.from(text)
  let linesRead = 0
  for (let faults = 0; faults <= MAX_QUOTING_FAULTS; faults++) {
    let readBytes = 0
    try {
      parse(rest, {
        delimiter,
        record_delimiter: ['\r\n', '\n', '\r'],
        trim: true,
        relax_quotes: true,
        relax_column_count: true,
        skip_empty_lines: true,
        on_record(texts: string[], { bytes }) {
          // Lines of bare delimiters are dropped but counted, or millions of them would pass every limit.
          checkItemCount(linesRead++)
          if (texts.length > MAX_COLUMNS) throw tooWide()
          const cells = markQuoted(texts, rest.toString('utf8', readBytes, bytes), delimiter)
          if (cells.some((cell) => cell.literal || cell.text !== '')) records.push({ value: cells })
          readBytes = bytes
          return null
        },
      })
      return records
    } catch (error) {
      if (!(error instanceof CsvError)) throw error
      while ((rest[readBytes] ?? 0xff) <= 0x20) readBytes++
      const end = rest.indexOf('\n', readBytes) + 1 || rest.length
      records.push({
        error: 'has a quote that is misplaced or never closed',
        raw: rest.toString('utf8', readBytes, end),
      })
      rest = rest.subarray(end)
    }
  }
  throw new Refusal('invalid', `not valid CSV: more than ${MAX_QUOTING_FAULTS} lines have misplaced quotes`)
}

/** Finds each cell in its line again. The parser's `cast` hook tells of quotes too, but costs microseconds a cell. */
function markQuoted(texts: string[], line: string, delimiter: string): Cell[] {
  let at = 0
  return texts.map((text) => {
    while (line[at] !== delimiter && line.charCodeAt(at) <= 0x20) at++
    const literal = line[at] === '"'
    if (literal) at += text.replaceAll('"', '""').length + 2
    at = line.indexOf(delimiter, at) + 1 || line.length
    return { text, literal }
  })
}

function tooWide(): Refusal {
  return new Refusal('too_large', 'the body is over the limit of 4,096 columns')
}
