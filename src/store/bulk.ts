import { getTableColumns } from 'drizzle-orm'
import { getTableConfig, type PgTable } from 'drizzle-orm/pg-core'
import type postgres from 'postgres'
import { storableJsonText } from '../values/text.ts'
import { arrayLiteral, jsonLines, jsonRows } from './arrays.ts'
import type { Store } from './store.ts'

type Write<Row> = (store: Store, projectRef: string, rows: readonly Row[]) => postgres.PendingQuery<postgres.Row[]>

/** One-statement writes of many rows of one project, derived from the table's definition. */
export function bulkWriter<T extends PgTable, Row = Omit<T['$inferInsert'], 'projectRef'>>(
  table: T,
): { insert: Write<Row>; upsert: Write<Row> } {
  const { schema, name, primaryKeys } = getTableConfig(table)
  const columns = Object.entries(getTableColumns(table)).filter(([field]) => field !== 'projectRef')
  const keyNames = primaryKeys.flatMap((key) => key.columns.map((column) => column.name))
  const names = columns.map(([, column]) => `"${column.name}"`)
  const types = columns.map(([, column]) => column.getSQLType().split(' ')[0])
  const sets = columns.map(([, column], at) =>
    column.dataType === 'json' ? jsonRows(`$${at + 4}`) : `unnest($${at + 4}::${types[at]}[])`,
  )
  // The series gives the rows their number even when every column is shared.
  const insert = `
    insert into ${schema}.${name} (project_ref, ${names.join()})
    select $1::text, ${names.map((each, at) => `coalesce(shared.${each}, own.${each}::${types[at]})`).join()}
    from json_populate_record(null::${schema}.${name}, $2::text::json) shared,
      (select ${sets.join()}, generate_series(1, $3::int)) own(${names.join()})`
  const replace = columns
    .filter(([, column]) => !keyNames.includes(column.name))
    .map(([, column]) => `"${column.name}" = excluded."${column.name}"`)
  const write =
    (statement: string): Write<Row> =>
    ({ sql }, projectRef, rows) => {
      // Rows of a batch agree in most columns, such as their times and source. Those are sent and parsed once.
      const shared: Record<string, unknown> = {}
      const own: string[] = []
      for (const [field, column] of columns) {
        const values = columnOf(rows as Record<string, unknown>[], field, column.default)
        if (values.length === 1) shared[column.name] = values.pop()
        own.push(column.dataType === 'json' ? jsonLines(values) : arrayLiteral(values as string[]))
      }
      return sql.unsafe(statement, [projectRef, storableJsonText(shared), rows.length, ...own], { prepare: true })
    }
  return {
    insert: write(insert),
    upsert: write(`${insert} on conflict (${keyNames.join()}) do update set ${replace.join()}`),
  }
}

/** One field of every row, or just one value if they all agree. */
function columnOf(rows: Record<string, unknown>[], field: string, fallback: unknown): unknown[] {
  const first = rows[0]?.[field] ?? fallback
  let at = 1
  while (at < rows.length && (rows[at]?.[field] ?? fallback) === first) at++
  if (at >= rows.length) return [first]
  const values = new Array<unknown>(rows.length).fill(first)
  for (; at < rows.length; at++) values[at] = rows[at]?.[field] ?? fallback
  return values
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
