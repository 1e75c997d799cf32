import { storable, storableJsonText } from '../values/text.ts'
import { arrayBytes, jsonLineBytes } from './list-bytes.ts'

export interface Field<Row> {
  /** In SQL. */
  type: string
  read(row: Row): unknown
}

/** Some rows, ready for a `RowStatement`. */
export interface Rows {
  parameters: (string | Uint8Array | null)[]
  /** Rows of one list have the same relation if they have the same shape. */
  shape: number
  /** A subquery with `project_ref` and these fields, or with all and each row's `position`. `before` parameters come first. */
  relation(before: number, only?: readonly string[]): string
}

interface Column {
  name: string
  type: string
  isJson: boolean
  /** The most that it has done in one list: been null throughout, had one value, or differed from row to row. */
  use: 'null' | 'shared' | 'own'
}

const PROJECT: Field<string> = { type: 'text', read: (ref) => ref }

/**
 * Takes rows to a statement as an array for each field, which Postgres reads several times faster than JSON records. The
 * rows of a batch agree in most fields, such as their times and source, and those are sent once.
 *
 * Each array costs every run of the statement something, however short it is. So the SQL provides only for what the fields
 * have done so far, and widens when they do more. It never narrows, so there are few statements to plan.
 */
export class RowList<Row> {
  private readonly readers: Field<Row>['read'][]
  private columns: readonly Column[]
  private shape = 0

  constructor(fields: Record<string, Field<Row>>) {
    this.readers = Object.values(fields).map(({ read }) => read)
    this.columns = Object.entries({ project_ref: PROJECT, ...fields }).map(([name, { type }]) => {
      return { name, type, isJson: type.startsWith('json'), use: 'null' }
    })
  }

  /** `projectRef` is that of all the rows, or one for each. */
  of(projectRef: string | readonly string[], rows: readonly Row[]): Rows {
    const parameters: Rows['parameters'] = [String(rows.length)]
    this.add(parameters, 0, valuesOf(typeof projectRef === 'string' ? [projectRef] : projectRef, PROJECT.read))
    for (const [at, read] of this.readers.entries()) this.add(parameters, at + 1, valuesOf(rows, read))
    const { columns, shape } = this
    return { parameters, shape, relation: (before, only) => relationOf(columns, before, only) }
  }

  private add(parameters: Rows['parameters'], at: number, values: readonly unknown[]): void {
    const column = this.columns[at] as Column
    const shared = values.length > 1 ? null : (values[0] ?? null)
    const use = values.length > 1 || column.use === 'own' ? 'own' : shared === null ? column.use : 'shared'
    if (use !== column.use) {
      this.columns = this.columns.with(at, { ...column, use })
      this.shape += 1
    }
    if (use === 'null') return
    parameters.push(shared === null ? null : column.isJson ? storableJsonText(shared) : storable(String(shared)))
    if (use === 'own') parameters.push(values.length > 1 ? (column.isJson ? jsonLineBytes : arrayBytes)(values) : null)
  }
}

/** One field of every row, or just one value if they all agree. */
function valuesOf<Row>(rows: readonly Row[], read: Field<Row>['read']): unknown[] {
  if (rows.length === 0) return []
  const first = read(rows[0] as Row) ?? null
  let at = 1
  while (at < rows.length && (read(rows[at] as Row) ?? null) === first) at++
  if (at === rows.length) return [first]
  const values = new Array<unknown>(rows.length).fill(first)
  for (; at < rows.length; at++) values[at] = read(rows[at] as Row)
  return values
}

/** The inner select hides shared values from the planner, which could otherwise read a whole project by one. */
function relationOf(columns: readonly Column[], before: number, only?: readonly string[]): string {
  const inner = [`generate_series(0, $${before + 1}::int - 1) as position`]
  const outer = only ? [] : ['position']
  let next = before + 2
  for (const [at, { name, type, isJson, use }] of columns.entries()) {
    const shared = `${use === 'null' ? 'null' : `$${next++}`}::${type}`
    const own = use === 'own' && `$${next++}`
    if (at > 0 && only && !only.includes(name)) continue
    const array = isJson ? `string_to_array(${own}::text, chr(10), '')` : `${own}::${type}[]`
    if (use !== 'null') inner.push(`${own ? `unnest(${array})` : shared} as "${name}"`)
    outer.push(
      `${own ? `coalesce(${shared}, "${name}"::${type})` : use === 'null' ? shared : `"${name}"`} as "${name}"`,
    )
  }
  return `(select ${outer.join()} from (select ${inner.join()}) own)`
}
