import * as v from 'valibot'
import { parseJson } from '../../../src/decode/json.ts'
import type { Row } from '../../../src/decode/rows.ts'
import type { OutboundReply } from '../../../src/ports/ports.ts'
import { AnyObject, isObject } from '../../../src/values/parse.ts'
import { strangeAnswer } from '../query.ts'

export interface Answer {
  columns: string[]
  rows: Row[]
}

export class QueryError extends Error {
  readonly code: number

  constructor(text: string) {
    super(`the query failed: ${text.replace(/\s+/g, ' ').trim()}`)
    this.code = Number(/Code: (\d+)/.exec(text)?.[1])
  }
}

const Result = v.object({ meta: v.array(v.object({ name: v.string(), type: v.string() })), data: v.array(AnyObject) })

/** An error can follow a 200 and any number of rows, so only a whole document with no sign of one is believed. */
export function readAnswer(reply: OutboundReply): Answer {
  const { status, headers, body } = reply
  const document = jsonOf(body)
  if (isObject(document) && document.exception != null) throw new QueryError(String(document.exception))
  const code = headers['x-clickhouse-exception-code']
  const parsed = v.safeParse(Result, document)
  if (!parsed.success || status !== 200 || code !== undefined) {
    const exception = /Code: \d+[.,] (?:DB::|e\.displayText).*/.exec(body)?.[0] ?? (code && `Code: ${code}`)
    throw exception ? new QueryError(exception) : strangeAnswer(reply, "rows in ClickHouse's JSON format")
  }
  const { meta, data: rows } = parsed.output
  // Servers before 25.8 quote these, and a template must see the same number from all of them.
  for (const { name } of meta.filter(({ type }) => /^(\w+\()*U?Int(64|128|256)\)*$/.test(type))) {
    for (const row of rows) {
      const value = row[name]
      if (typeof value === 'string' && Number.isSafeInteger(Number(value))) row[name] = Number(value)
    }
  }
  return { columns: meta.map(({ name }) => name), rows }
}

function jsonOf(body: string): unknown {
  try {
    return parseJson(body)
  } catch {
    return undefined
  }
}
