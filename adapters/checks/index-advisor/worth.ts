import { type Btree, copiesOfExisting } from './btree.ts'
import type { Case, Costs } from './costs.ts'
import { mayUse, type Query } from './query.ts'

/**
 * Adding one entry to an index, in the planner's units: about what it charges for reading one page in sequence. The
 * planner itself prices no index maintenance.
 */
const ENTRY_COST = 1

/** From one set of indexes to another. */
export interface Change {
  from: Btree[]
  to: Btree[]
}

export interface Worth {
  /** The queries that get cheaper, with the cost of one call, largest saving first. */
  helped: { query: Query; before: number; after: number }[]
  /** Cost saved over all calls. */
  benefit: number
  /** Cost added to the workload's writes. */
  writeCost: number
  /** The largest share of its cost that any query loses. */
  improvement: number
}

export type Appraise = <C extends Change>(changes: C[]) => Promise<(C & Worth)[]>

export function appraiser(queries: Query[], costs: Costs, concerns: (query: Query, index: Btree) => boolean): Appraise {
  const writes = queries.flatMap((query) => query.writes)

  function upkeep({ table, keys }: Btree): number {
    const existing = table.leaves[0]?.indexes ?? []
    const entriesPerRow = (assigned: string[] | undefined): number => {
      if (!assigned || existing.some((index) => index.keys.some((key) => assigned.includes(key.column)))) return 1
      // An update of no indexed column touches no index (HOT). Once one is indexed, it touches them all.
      return keys.some((key) => assigned.includes(key.column)) ? existing.length + 1 : 0
    }
    const own = writes.filter((write) => write.table === table)
    return sum(own.map((write) => write.rows * entriesPerRow(write.assigned) * ENTRY_COST))
  }

  return async (changes) => {
    const scoped = changes.map((change) => {
      const added = change.to.filter((index) => !change.from.includes(index))
      const removed = change.from.filter((index) => !change.to.includes(index))
      const affected = queries.filter(
        (query) => added.some((index) => concerns(query, index)) || removed.some((index) => mayUse(query, index)),
      )
      return { change, added, removed, affected, writeCost: sum(added.map(upkeep)) - sum(removed.map(upkeep)) }
    })
    const load = (side: keyof Change): Promise<void> =>
      costs.load(scoped.flatMap(({ change, affected }) => affected.map((query): Case => [query, change[side]])))
    await load('to')
    // A plan that ignores the new indexes is the same without them. Pruning can hide those on partitions.
    for (const each of scoped.filter(({ removed }) => removed.length === 0)) {
      each.affected = each.affected.filter((query) => {
        const { used } = costs.of(query, each.change.to)
        return each.added.some((index) => index.table.partitioned || used.includes(index))
      })
    }
    await load('from')
    return scoped.map(({ change, affected, writeCost }) => {
      const effects = affected
        .filter((query) => !costs.rejections.has(query))
        .map((query) => ({
          query,
          before: costs.of(query, change.from).total,
          after: costs.of(query, change.to).total,
        }))
      const helped = effects.filter(({ before, after }) => after < before).sort((a, b) => saving(b) - saving(a))
      const improvement = Math.max(0, ...helped.map(({ before, after }) => 1 - after / before))
      return { ...change, helped, benefit: sum(effects.map(saving)), writeCost, improvement }
    })
  }
}

/**
 * HypoPG charges almost nothing for descending a hypothetical index, so one can beat a real index that is as good: by
 * 3% for a lookup, and by far more inside a nested loop. This gives the real ones the same advantage.
 */
export function onEqualTerms(appraise: Appraise, queries: Query[]): Appraise {
  const copies = [...new Set(queries.flatMap((query) => [...query.columns.keys()]))].flatMap(copiesOfExisting)
  return async (changes) => {
    const levelled = changes.map((change) => ({
      change,
      from: [...change.from, ...copies],
      to: [...change.to, ...copies],
    }))
    return (await appraise(levelled)).map(({ change, ...worth }) => ({ ...worth, ...change }))
  }
}

/** What each index adds to all the others. */
export function eachGivenTheRest(indexes: Btree[]): (Change & { index: Btree })[] {
  return indexes.map((index) => ({ index, from: indexes.filter((other) => other !== index), to: indexes }))
}

export function sum(values: number[]): number {
  return values.reduce((total, value) => total + value, 0)
}

function saving({ query, before, after }: Worth['helped'][number]): number {
  return (before - after) * query.statement.calls
}
