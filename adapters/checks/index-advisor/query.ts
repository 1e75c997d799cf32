import type { Btree } from './btree.ts'
import { candidatesFor } from './candidates.ts'
import type { Catalog, Table } from './catalog.ts'
import { type Access, accessesIn, type Write, writesIn } from './plan.ts'
import type { Planner, Prepared } from './planner.ts'
import { orRejection, Rejected } from './session.ts'
import { assignedColumns, isPlannable, type Statement } from './statement.ts'
import { significantTokens } from './tokens.ts'

export interface Outlined {
  statement: Statement
  prepared: Prepared
  accesses: Access[]
  writes: Write[]
}

/** A statement, with what it asks of the tables that can be indexed. */
export interface Query {
  statement: Statement
  prepared: Prepared
  /** The columns that it searches, joins or sorts on. Only an index that leads with one is tried on it. */
  columns: Map<Table, Set<string>>
  candidates: Btree[]
  /** Rows over all calls. `assigned` is for an update, which may leave indexes alone. */
  writes: { table: Table; rows: number; assigned?: string[] }[]
}

export interface Failure {
  statement: Statement
  /** SQLSTATE. Unlike the message, it cannot quote a literal. */
  code: string
  message: string
}

// Indeterminate, ambiguous or mismatched types, and the operators and functions that a wrong guess fails to find.
const TYPE_FAULTS = ['42P18', '42P08', '42725', '42883', '42804']

export async function outline(planner: Planner, statement: Statement): Promise<Outlined | Failure> {
  if (!isPlannable(statement.text)) {
    return { statement, code: '42601', message: 'only SELECT, INSERT, UPDATE, DELETE and MERGE can be planned' }
  }
  const prepared = await orRejection(planner.prepare(statement.text))
  if (prepared instanceof Rejected) return failure(statement, prepared)
  const plan = await orRejection(planner.outline(prepared))
  if (plan instanceof Rejected) return failure(statement, plan)
  return { statement, prepared, accesses: accessesIn(plan), writes: writesIn(plan) }
}

export function failure(statement: Statement, { code, message }: Rejected): Failure {
  const parameters = significantTokens(statement.text).filter((token) => token.kind === 'parameter')
  if (!TYPE_FAULTS.includes(code) || !parameters[0]) return { statement, code, message }
  const name = /\$\d+/.exec(message)?.[0] ?? parameters[0].value
  return { statement, code, message: `${message}; give the parameter a type with a cast, such as ${name}::int` }
}

export function toQuery(outlined: Outlined, catalog: Catalog, maxColumns: number): Query {
  const { statement, prepared } = outlined
  const columns = new Map<Table, Set<string>>()
  const candidates = new Map<string, Btree>()
  const seen = new Set<string>()
  for (const access of outlined.accesses) {
    const table = catalog(access.relation)
    if (!table) continue
    const roles = [access.equality, access.list, access.range, access.join].map((role) => [...role])
    // The partitions of a table are all read in the same way.
    const shape = JSON.stringify([table.sqlName, roles, access.orders])
    if (seen.has(shape)) continue
    seen.add(shape)
    const sorted = access.orders.flat().map((key) => key.column)
    columns.set(table, new Set([...(columns.get(table) ?? []), ...roles.flat(), ...sorted]))
    for (const index of candidatesFor(access, table, maxColumns)) candidates.set(index.id, index)
  }
  const writes = outlined.writes.flatMap(({ relation, operation, rows }) => {
    const table = catalog(relation)
    // A delete leaves index entries for vacuum to remove.
    if (!table || operation === 'Delete') return []
    const assigned = operation === 'Update' ? assignedColumns(statement.text) : undefined
    return { table, rows: statement.rowsWritten ?? rows * statement.calls, assigned }
  })
  return { statement, prepared, columns, candidates: [...candidates.values()], writes }
}

export function mayUse(query: Query, index: Btree): boolean {
  return query.columns.get(index.table)?.has(index.keys[0]?.column ?? '') ?? false
}
