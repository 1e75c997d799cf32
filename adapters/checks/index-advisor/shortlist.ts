import { type Btree, covers } from './btree.ts'
import { MAX_COLUMNS } from './candidates.ts'
import type { Case, Costs } from './costs.ts'
import type { Query } from './query.ts'
import { sum } from './worth.ts'

/** Indexes to add in one step. Several, when they only pay together, as on the two sides of an OR. */
export type Move = Btree[]

const BEST_PER_TABLE = 3
const MAX_TRIED_IN_FULL = 24
const WIDENED = 2
/** HypoPG numbers its indexes from a range of about 2,500 spare OIDs. */
const MAX_AT_ONCE = 1500

/** Tries each query's candidates on that query alone, so that only the promising ones meet the whole workload. */
export async function shortlist(queries: Query[], costs: Costs): Promise<Move[]> {
  const moves = new Map<string, Move>()
  function add(move: Move): void {
    const ids = move.map((index) => index.id).sort()
    moves.set(ids.join('\0'), move)
  }
  for (const query of queries) {
    const candidates = await narrowed(query, costs)
    const singles = candidates.filter((index) => index.keys.length === 1)
    const crowds = [singles, candidates].filter(
      (all) => sum(all.map((each) => each.table.leaves.length)) <= MAX_AT_ONCE,
    )
    const sets = [[], ...candidates.map((index) => [index]), ...crowds]
    await costs.load(sets.map((indexes): Case => [query, indexes]))

    const cost = (index: Btree): number => costs.of(query, [index]).total
    const helpful = candidates
      .filter((index) => cost(index) < costs.of(query, []).total)
      .sort((a, b) => cost(a) - cost(b) || a.keys.length - b.keys.length)
    for (const table of query.columns.keys()) {
      for (const index of helpful.filter((each) => each.table === table).slice(0, BEST_PER_TABLE)) add([index])
    }
    // Single columns are small and widely shared, so they stay even when a wider index does better here.
    for (const index of helpful) if (singles.includes(index)) add([index])
    for (const { used } of crowds.map((all) => costs.of(query, all))) {
      for (const index of used) add([index])
      if (used.length > 1) add(used)
    }
  }
  return [...moves.values()]
}

/** With many conditions on one table, only the best indexes of each width are given a further column. */
async function narrowed(query: Query, costs: Costs): Promise<Btree[]> {
  const cost = (index: Btree): number => costs.of(query, [index]).total
  const kept: Btree[] = []
  for (const table of query.columns.keys()) {
    const all = query.candidates.filter((index) => index.table === table)
    if (all.length <= MAX_TRIED_IN_FULL) {
      kept.push(...all)
      continue
    }
    let best: Btree[] = []
    for (let width = 1; width <= MAX_COLUMNS; width++) {
      const narrower = all.filter((index) => index.keys.length === width - 1)
      // An index whose start is no candidate extends one that exists.
      const tried = all.filter(
        (index) =>
          index.keys.length === width &&
          (best.some((start) => covers(index, start)) || !narrower.some((start) => covers(index, start))),
      )
      await costs.load(tried.map((index): Case => [query, [index]]))
      best = tried.toSorted((a, b) => cost(a) - cost(b)).slice(0, WIDENED)
      kept.push(...(width === 1 ? tried : best))
    }
  }
  return kept
}
