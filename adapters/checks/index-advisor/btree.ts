import type { Table } from './catalog.ts'
import type { Key } from './expression.ts'

/** An index that does not exist yet. */
export interface Btree {
  /** Such as `public.orders(customer_id, created_at)`. The same index always has the same id. */
  id: string
  table: Table
  keys: Key[]
  /** Set on a hypothetical copy of an existing index: the tables or partitions that have the original. */
  copiedOn?: string[]
}

export function btree(table: Table, keys: Key[]): Btree {
  const forward = facingForward(keys)
  return { id: `${table.sqlName}(${keyList(table, forward)})`, table, keys: forward }
}

/** Whether an index on `wide` serves every search and order that one on `narrow` would. */
export function startsWith(wide: Key[], narrow: Key[]): boolean {
  const forward = facingForward(wide)
  return facingForward(narrow).every(({ column, descending, nullsFirst }, at) => {
    const key = forward[at]
    return key?.column === column && key.descending === descending && key.nullsFirst === nullsFirst
  })
}

export function covers(wide: Btree, narrow: Btree): boolean {
  return wide.table === narrow.table && startsWith(wide.keys, narrow.keys)
}

/** The table itself, or those of its partitions, on which no existing index covers this one. */
export function uncoveredLeaves({ table, keys }: Btree): string[] {
  return table.leaves
    .filter((leaf) => !leaf.indexes.some((index) => startsWith(index.keys, keys)))
    .map((leaf) => leaf.sqlName)
}

/** A hypothetical copy of each B-tree that the table has. */
export function copiesOfExisting(table: Table): Btree[] {
  const copies = new Map<string, Btree>()
  for (const leaf of table.leaves) {
    for (const { keys } of leaf.indexes.filter((index) => index.keys.length > 0)) {
      const index = btree(table, keys)
      const id = `copy of ${index.id}`
      copies.set(id, { ...index, id, copiedOn: [...(copies.get(id)?.copiedOn ?? []), leaf.sqlName] })
    }
  }
  return [...copies.values()]
}

export function createStatement(index: Btree, on = index.table.sqlName, command = 'CREATE INDEX'): string {
  return `${command} ON ${on} USING btree (${keyList(index.table, index.keys)})`
}

/**
 * Builds it without blocking writes. CONCURRENTLY is refused on a partitioned table, so each partition gets its own
 * index first, and the last statement only attaches those.
 */
export function concurrentStatements(index: Btree): string[] {
  const builds = uncoveredLeaves(index).map((leaf) => createStatement(index, leaf, 'CREATE INDEX CONCURRENTLY'))
  return index.table.partitioned ? [...builds, createStatement(index)] : builds
}

/** A B-tree is read in either direction, so an index and its mirror image are one. */
function facingForward(keys: Key[]): Key[] {
  if (!keys[0]?.descending) return keys
  return keys.map(({ column, descending, nullsFirst }) => ({
    column,
    descending: !descending,
    nullsFirst: !nullsFirst,
  }))
}

function keyList(table: Table, keys: Key[]): string {
  const written = keys.map(({ column, descending, nullsFirst }) => {
    const nulls = nullsFirst === descending ? '' : ` NULLS ${nullsFirst ? 'FIRST' : 'LAST'}`
    return `${table.columns.get(column)}${descending ? ' DESC' : ''}${nulls}`
  })
  return written.join(', ')
}
