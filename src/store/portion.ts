import type postgres from 'postgres'
import { PORTION_BYTES } from '../values/limits.ts'

/** The first rows of a query: those that fit in `PORTION_BYTES`, and always at least one. */
export interface Portion<Row> {
  rows: Row[]
  /** Whether the query had rows after these. */
  more: boolean
}

/** A row as `portionQuery` gives it. */
export type Marked<Row> = Row & { more: boolean }

/**
 * Cuts an ordered query short in the database, at the byte budget or after `limit` rows.
 *
 * A row is measured as the text that it is sent as, since its size on disk is compressed up to a hundredfold. Postgres
 * runs `listed` only as far as it is read, so nothing past the first row left out is unpacked, or locked.
 */
export function portionQuery<Row extends object>(
  sql: postgres.Sql,
  query: postgres.Fragment,
  { limit = Number.MAX_SAFE_INTEGER, bytes = PORTION_BYTES }: { limit?: number; bytes?: number } = {},
): postgres.PendingQuery<Marked<Row>[]> {
  return sql<Marked<Row>[]>`
    with listed as materialized (${query}), cut as materialized (
      select nth - 1 as kept from (
        select row_number() over so_far as nth, sum(octet_length(listed::text)) over so_far as bytes
        from listed window so_far as (rows unbounded preceding)
      ) measured
      where nth > 1 and (bytes > ${bytes} or nth > ${limit}) limit 1
    )
    select *, exists (select from cut) as more from listed limit (select kept from cut)`
}

export function toPortion<Row>(rows: Marked<Row>[]): Portion<Row> {
  return { rows, more: rows[0]?.more ?? false }
}

/** With `limit`, the query must give one row more than that, if it has one. */
export async function readPortion<Row extends object>(
  sql: postgres.Sql,
  query: postgres.Fragment,
  limit?: number,
): Promise<Portion<Row>> {
  return toPortion<Row>(await portionQuery<Row>(sql, query, { limit }))
}

/** All of a list, a portion at a time. `read` is given the last row so far. */
export async function* inPortions<Row>(read: (last: Row | undefined) => Promise<Portion<Row>>): AsyncGenerator<Row[]> {
  for (let last: Row | undefined, more = true; more; ) {
    const portion = await read(last)
    if (portion.rows.length > 0) yield portion.rows
    last = portion.rows.at(-1)
    more = portion.more
  }
}
