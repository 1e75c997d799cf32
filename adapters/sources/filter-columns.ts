import type { Row } from '../../src/decode/rows.ts'
import type { Template } from '../../src/templates/liquid.ts'
import type { Item } from './source.ts'

// Liquid reads a misspelt name as empty, so such a filter leaves out every row, and that would pass for all clear.

export const LEFT_OUT = 'left out by the filter'

export function columnsLacking(row: Row, { needs }: Template): string[] {
  return needs.filter((path) => !has(row, path)).map((path) => path.join('.'))
}

/** A null is there, and says nothing about what would be inside it. */
function has(row: Row, path: readonly string[]): boolean {
  let value: unknown = row
  for (const key of path) {
    if (value === null) return true
    if (typeof value !== 'object' || !Object.hasOwn(value, key)) return false
    value = (value as Row)[key]
  }
  return true
}

export function isLeftOut(item: Item): boolean {
  return 'ignored' in item && item.ignored === LEFT_OUT
}

/** The filter's columns that no row has. Undefined if no row went through a filter. */
export function columnsNoRowHas(items: readonly Item[]): string[] | undefined {
  let common: string[] | undefined
  for (const { lacks } of items) if (lacks) common = common?.filter((column) => lacks.includes(column)) ?? lacks
  return common
}

/** The same, where it matters: a filter that leaves nothing out hides nothing. */
export function missingColumns(items: readonly Item[]): string[] {
  return items.some(isLeftOut) ? (columnsNoRowHas(items) ?? []) : []
}
