import type { IssueView } from '../model/views.ts'
import { MAX_PAGE } from '../values/limits.ts'
import { csvCell } from './csv-cell.ts'
import type { Gateway } from './gateway.ts'
import { getIssues, type IssueQuery } from './issues.ts'
import { textStream } from './text-stream.ts'

const COLUMNS = [
  'id',
  'state',
  'severity',
  'type',
  'fingerprint',
  'title',
  'detail',
  'remediation',
  'labels',
  'categories',
  'source',
  'episode',
  'first_seen',
  'opened_at',
  'last_seen',
  'acknowledged_at',
  'snoozed_until',
  'resolved_at',
  'dismissed_at',
  'url',
] as const satisfies (keyof IssueView)[]

async function* chunks(gateway: Gateway, projectRef: string, query: IssueQuery): AsyncGenerator<string, void> {
  // Without the mark, Excel reads UTF-8 as the local code page.
  yield `\ufeff${COLUMNS.join()}\r\n`
  let cursor: number | undefined
  do {
    const page = await getIssues(gateway, projectRef, { ...query, cursor, limit: MAX_PAGE })
    yield page.items.map((issue) => `${COLUMNS.map((column) => csvCell(issue[column])).join()}\r\n`).join('')
    cursor = page.next_cursor === null ? undefined : Number(page.next_cursor)
  } while (cursor !== undefined)
}

/** Every issue that matches, read a page at a time as the reader takes it. */
export function exportIssues(gateway: Gateway, projectRef: string, query: IssueQuery): ReadableStream<Uint8Array> {
  return textStream(chunks(gateway, projectRef, query))
}
