import { Buffer } from 'node:buffer'
import type postgres from 'postgres'
import { READY_TEXT } from '../store/row-statement.ts'

// Postgres refuses a whole statement for one character that the database's encoding lacks. A new database must be
// UTF8, but an older one may hold our data, so there each such character is stored as `~U+2019~` and read back as itself.
// The mark means nothing in JSON, in an array or in a LIKE pattern, so it can be put into a parameter of any of them.

const TEXT_TYPES = [25, 1043]
const JSON_TYPES = [114, 3802]

/** Each also matches the start of a mark, so that text which looks like one comes back unchanged. */
const NOT_ASCII = /[\u0080-\u{10ffff}]|~(?=U\+)/gu
const NOT_WESTERN = /[\u0080-\u009f\u0100-\u{10ffff}]|~(?=U\+)/gu
const MARK = /~U\+(7E|[89A-F][\dA-F]|[1-9A-F][\dA-F]{2,4}|10[\dA-F]{4})~/g

type Convert = (value: unknown) => unknown

/** Call it when a connection reports `server_encoding`, which is before its first query. */
export function fitToEncoding({ options }: postgres.Sql, encoding: string): void {
  // SQL_ASCII keeps any bytes.
  if (encoding === 'UTF8' || encoding === 'SQL_ASCII') return
  const lacking = ['LATIN1', 'WIN1252'].includes(encoding) ? NOT_WESTERN : NOT_ASCII
  const marked = (text: unknown): unknown =>
    typeof text === 'string'
      ? text.toWellFormed().replace(lacking, (char) => `~U+${char.codePointAt(0)?.toString(16).toUpperCase()}~`)
      : text
  const { serializers, parsers } = options as unknown as Record<'serializers' | 'parsers', Record<number, Convert>>
  serializers[READY_TEXT.to] = (held) => marked(Buffer.from(READY_TEXT.serialize(held as never)).toString())
  for (const type of [...TEXT_TYPES, ...JSON_TYPES]) {
    const parse = parsers[type] as Convert
    parsers[type] = (text) =>
      parse(String(text).replace(MARK, (_, hex) => String.fromCodePoint(Number.parseInt(hex, 16))))
    // Drizzle sets its own for JSON, again in each transaction.
    let serialize = serializers[type] as Convert
    const marking: Convert = (value) => marked(serialize(value))
    Object.defineProperty(serializers, type, {
      get: () => marking,
      set(next: Convert) {
        serialize = next
      },
    })
  }
}
