import { getTableColumns } from 'drizzle-orm'
import { getTableConfig, type PgTable } from 'drizzle-orm/pg-core'
import type postgres from 'postgres'
import { arrayLiteral, jsonArrayLiteral } from './arrays.ts'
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
    select $1::text, ${columns.map(([, column], at) => `unnest($${at + 2}::${column.getSQLType().split(' ')[0]}[])`).join()}`
  const replace = columns
    .filter(([, column]) => !keyNames.includes(column.name))
    .map(([, column]) => `"${column.name}" = excluded."${column.name}"`)
  const write =
    (statement: string): Write<Row> =>
    ({ sql }, projectRef, rows) => {
      const arrays = columns.map(([field, column]) => {
        const values = rows.map((row) => row[field as keyof Row] ?? column.default)
        return column.dataType === 'json' ? jsonArrayLiteral(values) : arrayLiteral(values as string[])
      })
      return sql.unsafe(statement, [projectRef, ...arrays], { prepare: true })
    }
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
