import { getTableColumns } from 'drizzle-orm'
import { getTableConfig, type PgColumn, type PgTable } from 'drizzle-orm/pg-core'
import type postgres from 'postgres'
import { type Field, RowList } from './row-list.ts'
import { type Relation, RowStatement } from './row-statement.ts'
import type { Store } from './store.ts'

/** `projectRef` is that of all the rows, or one for each. */
export type Write<Row> = (
  store: Store,
  projectRef: string | readonly string[],
  rows: readonly Row[],
) => postgres.PendingQuery<postgres.Row[]>

function columnsOf(table: PgTable): [string, PgColumn][] {
  return Object.entries(getTableColumns(table)).filter(([field]) => field !== 'projectRef')
}

/** For rows that have the fields of all these tables. */
export function tableRows<Row>(...tables: PgTable[]): RowList<Row> {
  const fields = tables.flatMap(columnsOf).map(([name, column]): [string, Field<Row>] => {
    const { default: fallback } = column
    const read = (row: Row): unknown => row[name as keyof Row] ?? fallback
    return [name, { type: column.getSQLType().split(' ')[0] as string, read }]
  })
  return new RowList(Object.fromEntries(fields))
}

/** Of `tableRows`. A condition may follow. */
export function insertInto(table: PgTable, rows: Relation): string {
  const { schema, name } = getTableConfig(table)
  const columns = columnsOf(table)
  const names = columns.map(([, column]) => `"${column.name}"`)
  const fields = columns.map(([field]) => field)
  return `
    insert into ${schema}.${name} (project_ref, ${names.join()})
    select project_ref, "${fields.join('","')}" from ${rows(fields)} given`
}

/** One-statement writes of many rows, derived from the table's definition. */
export function bulkWriter<T extends PgTable, Row = Omit<T['$inferInsert'], 'projectRef'>>(
  table: T,
): { insert: Write<Row>; upsert: Write<Row> } {
  const keyNames = getTableConfig(table).primaryKeys.flatMap((key) => key.columns.map((column) => column.name))
  const replace = columnsOf(table)
    .filter(([, column]) => !keyNames.includes(column.name))
    .map(([, column]) => `"${column.name}" = excluded."${column.name}"`)
  function write(ending: string): Write<Row> {
    const list = tableRows<Row>(table)
    const statement = new RowStatement((_, rows) => `${insertInto(table, rows)} ${ending}`)
    return (store, projectRef, rows) => statement.query(store, [list.of(projectRef, rows)])
  }
  return { insert: write(''), upsert: write(`on conflict (${keyNames.join()}) do update set ${replace.join()}`) }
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
