import { type Btree, btree, startsWith, uncoveredLeaves } from './btree.ts'
import type { Table } from './catalog.ts'
import type { Key } from './expression.ts'
import type { Access } from './plan.ts'

export const MAX_COLUMNS = 3
/** Bounds the combinations for a statement with very many conditions on one table. */
const MAX_COMBINED_COLUMNS = 5

/**
 * The indexes that could serve this access: each column alone, and equality or join columns followed by nothing, by
 * one range, or by a sort order. Whether one does serve it is for the planner to say.
 */
export function candidatesFor(access: Access, table: Table, maxColumns: number): Btree[] {
  const known = (columns: Iterable<string>): Key[] =>
    [...new Set(columns)]
      .filter((column) => table.columns.has(column))
      .map((column) => ({ column, descending: false, nullsFirst: false }))
  const fixed = known([...access.equality, ...access.list, ...access.join])
  const ranges = known(access.range)
  const orders = access.orders.filter((order) => order.every((key) => table.columns.has(key.column)))
  const tails = [...ranges.map((key) => [key]), ...orders.flatMap((order) => [order.slice(0, 1), order])]

  const found = new Map<string, Btree>()
  function add(head: Key[], tail: Key[]): void {
    const rest = tail.filter((key) => !head.some(({ column }) => column === key.column))
    // After fixed columns the order can be read in either direction.
    const ordered = btree(table, rest).keys
    // Any of the fixed columns may lead, and which does decides what other statements can share the index.
    const variants = rotations(head).map((lead) => btree(table, [...lead, ...ordered].slice(0, maxColumns)))
    if (variants.some((index) => index.keys.length === 0 || uncoveredLeaves(index).length === 0)) return
    for (const index of variants) if (!extendsUniqueKey(index)) found.set(index.id, index)
  }
  for (const key of fixed) add([key], [])
  for (const head of subsets(fixed.slice(0, MAX_COMBINED_COLUMNS), maxColumns)) {
    add(head, [])
    if (head.length < maxColumns) for (const tail of tails) add(head, tail)
  }
  return [...found.values()]
}

/** Columns after a unique key narrow nothing. */
function extendsUniqueKey({ table, keys }: Btree): boolean {
  return table.leaves.every((leaf) => leaf.indexes.some((index) => index.unique && startsWith(keys, index.keys)))
}

function subsets<T>(items: T[], maxSize: number): T[][] {
  const all: T[][] = [[]]
  for (const item of items) all.push(...all.filter((set) => set.length < maxSize).map((set) => [...set, item]))
  return all
}

function rotations<T>(items: T[]): T[][] {
  return items.length === 0 ? [[]] : items.map((_, at) => [...items.slice(at), ...items.slice(0, at)])
}
