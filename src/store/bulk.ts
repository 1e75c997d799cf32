import { getTableColumns } from 'drizzle-orm'
import { getTableConfig, type PgTable } from 'drizzle-orm/pg-core'
import type postgres from 'postgres'
import { storableJsonText } from '../model/text.ts'
import type { Store } from './store.ts'

type Write<Row> = (store: Store, projectRef: string, rows: readonly Row[]) => postgres.PendingQuery<postgres.Row[]>

/** One-statement writes of many rows of one project, derived from the table's definition. */
export function bulkWriter<T extends PgTable, Row = Omit<T['$inferInsert'], 'projectRef'>>(
  table: T,
): { insert: Write<Row>; upsert: Write<Row> } {
  const { schema, name, primaryKeys } = getTableConfig(table)
  const columns = Object.entries(getTableColumns(table)).filter(([field]) => field !== 'projectRef')
  const keyNames = primaryKeys.flatMap((key) => key.columns.map((column) => column.name))
  const insert = `
    insert into ${schema}.${name} (project_ref, ${columns.map(([, column]) => `"${column.name}"`).join()})
    select $1::text, r.*
    from json_to_recordset($2::json) r(${columns.map(([field, column]) => `"${field}" ${column.getSQLType()}`).join()})`
  const replace = columns
    .filter(([, column]) => !keyNames.includes(column.name))
    .map(([, column]) => `"${column.name}" = excluded."${column.name}"`)
  const defaults = columns.map(([field, column]): [string, unknown] => [field, column.default])

  // Only the table's own fields are sent, and no nulls: Postgres spends longer parsing than inserting.
  function slim(row: Row): Record<string, unknown> {
    const sent: Record<string, unknown> = {}
    for (const [field, fallback] of defaults) sent[field] = (row as Record<string, unknown>)[field] ?? fallback
    return sent
  }
  const write =
    (statement: string): Write<Row> =>
    ({ sql }, projectRef, rows) =>
      sql.unsafe(statement, [projectRef, storableJsonText(rows.map(slim))], { prepare: true })
  return {
    insert: write(insert),
    upsert: write(`${insert} on conflict (${keyNames.join()}) do update set ${replace.join()}`),
  }
}

/** A select list that gives a table's columns under their field names. */
export function fieldList(table: PgTable, alias: string, except: readonly string[] = []): string {
  return Object.entries(getTableColumns(table))
    .filter(([field]) => !except.includes(field))
    .map(([field, column]) => {
      const value = `${alias}."${column.name}"`
      return `${column.getSQLType() === 'uuid' ? `replace(${value}::text, '-', '')` : value} as "${field}"`
    })
    .join()
}

/** An array parameter of ids or numbers, which need no quoting. Far cheaper than the driver's general serializer. */
export function arrayLiteral(values: readonly (string | number | null | undefined)[]): string {
  return `{${values.map((value) => value ?? 'NULL').join()}}`
}
