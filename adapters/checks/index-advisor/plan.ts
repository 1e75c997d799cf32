import type { Key } from './expression.ts'
import { type ColumnRef, columnIn, conditionsIn, extremesIn, type Role, sortKeyIn } from './expression.ts'

const CONDITIONS = ['Filter', 'Index Cond', 'Recheck Cond', 'Join Filter', 'Hash Cond', 'Merge Cond'] as const

/** What we read of EXPLAIN (VERBOSE, FORMAT JSON). */
export interface PlanNode extends Partial<Record<(typeof CONDITIONS)[number], string>> {
  'Node Type': string
  'Startup Cost': number
  'Total Cost': number
  'Plan Rows': number
  'Parent Relationship'?: string
  Operation?: string
  Schema?: string
  'Relation Name'?: string
  Alias?: string
  'Index Name'?: string
  'Sort Key'?: string[]
  'Group Key'?: string[]
  Output?: string[]
  Plans?: PlanNode[]
}

export interface Relation {
  schema: string
  name: string
}

/** How a statement reads one table under one alias. */
export interface Access extends Record<Role, Set<string>> {
  relation: Relation
  orders: Key[][]
}

export interface Write {
  relation: Relation
  operation: string
  rows: number
}

export function nodesOf(node: PlanNode): PlanNode[] {
  return [node, ...(node.Plans ?? []).flatMap(nodesOf)]
}

/** Views, CTEs and subqueries are already expanded in a plan, and every name is resolved. */
export function accessesIn(plan: PlanNode): Access[] {
  const nodes = nodesOf(plan)
  const scans = new Map<string, Access>()
  for (const node of nodes) {
    const relation = relationOf(node)
    if (!relation || !node.Alias || node['Node Type'] === 'ModifyTable') continue
    const roles = { equality: new Set<string>(), list: new Set<string>(), range: new Set<string>() }
    scans.set(node.Alias, { relation, ...roles, join: new Set(), orders: [] })
  }
  const resolve = resolver(nodes, scans)

  function noteOrder(expressions: string[]): void {
    const keys = expressions.map(sortKeyIn)
    // An index can supply only the leading keys that are plain columns of one table.
    const end = keys.findIndex((key) => !key || key.alias !== keys[0]?.alias)
    const orders = new Map<Access, Key[]>()
    for (const key of end < 0 ? keys : keys.slice(0, end)) {
      if (!key) continue
      for (const [access, column] of resolve(key)) {
        const { descending, nullsFirst } = key
        orders.set(access, [...(orders.get(access) ?? []), { column, descending, nullsFirst }])
      }
    }
    for (const [access, order] of orders) access.orders.push(order)
  }

  for (const node of nodes) {
    for (const condition of CONDITIONS.flatMap((field) => conditionsIn(node[field] ?? ''))) {
      for (const [access, column] of resolve(condition)) access[condition.role].add(column)
    }
    noteOrder(node['Sort Key'] ?? [])
    noteOrder(node['Group Key'] ?? [])
    if (node['Node Type'] !== 'Aggregate') continue
    for (const [access, column] of (node.Output ?? []).flatMap(extremesIn).flatMap(resolve)) {
      access.orders.push([{ column, descending: false, nullsFirst: false }])
    }
  }
  return [...scans.values()]
}

export function writesIn(plan: PlanNode): Write[] {
  return nodesOf(plan).flatMap((node) => {
    const relation = relationOf(node)
    if (!relation || node['Node Type'] !== 'ModifyTable') return []
    const source = node.Plans?.find((child) => child['Parent Relationship'] === 'Outer')
    return { relation, operation: node.Operation ?? '', rows: source?.['Plan Rows'] ?? 1 }
  })
}

function relationOf({ Schema: schema, 'Relation Name': name }: PlanNode): Relation | undefined {
  return schema && name ? { schema, name } : undefined
}

/** Finds the scans that a printed column stands for. */
function resolver(nodes: PlanNode[], scans: Map<string, Access>): (ref: ColumnRef) => [Access, string][] {
  // Above a UNION ALL, a column is printed as that of the first branch.
  const branches = new Map<string, ColumnRef[]>()
  const idOf = (ref: ColumnRef): string => JSON.stringify([ref.alias, ref.column])
  for (const node of nodes.filter((each) => each['Node Type'].endsWith('Append'))) {
    const members = (node.Plans ?? []).filter((child) => child['Parent Relationship'] === 'Member')
    members[0]?.Output?.forEach((output, at) => {
      const ref = columnIn(output)
      const twins = members.flatMap((member) => columnIn(member.Output?.[at] ?? '') ?? [])
      if (ref) branches.set(idOf(ref), twins)
    })
  }
  // Above its partitions, a table keeps its alias `p`, while they are scanned as `p_1`, `p_2` and so on.
  const stem = (alias: string): string => alias.replace(/(?:_\d+)+$/, '')
  function scansOf(alias: string | undefined): Access[] {
    if (alias === undefined) return scans.size === 1 ? [...scans.values()] : []
    const scan = scans.get(alias)
    return scan ? [scan] : [...scans].filter(([other]) => stem(other) === stem(alias)).map(([, access]) => access)
  }
  return (ref) =>
    (branches.get(idOf(ref)) ?? [ref]).flatMap(({ alias, column }) =>
      scansOf(alias).map((access): [Access, string] => [access, column]),
    )
}
