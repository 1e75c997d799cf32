import { type Btree, covers } from './btree.ts'
import type { Move } from './shortlist.ts'
import { type Appraise, type Change, eachGivenTheRest, sum, type Worth } from './worth.ts'

export interface Limits {
  maxIndexes?: number
  budgetBytes?: number
  /** An index must take this share, from 0 to 1, off the cost of at least one query. */
  minImprovement: number
}

export interface Choosing extends Limits {
  moves: Move[]
  /** Chosen from the start and never dropped. */
  kept: Btree[]
  sizeOf(index: Btree): number
  appraise: Appraise
  /** Slower and stricter. Every choice must pass it in the end. */
  confirm: Appraise
  onChoice(count: number): void
}

interface Step extends Change {
  move: Move
  added: Btree[]
}

const STEPS_AT_ONCE = 4
/** A further column must earn this much more, so that of two equally good indexes the narrower wins. */
const COLUMN_HANDICAP = 0.002

export async function choose(choosing: Choosing): Promise<Btree[]> {
  const byBenefit = await greedy(choosing, () => 1)
  if (choosing.budgetBytes === undefined) return byBenefit
  // Under a budget either order can lose badly: to one large index, or to a small one that crowds it out.
  const byGain = await greedy(choosing, choosing.sizeOf)
  const [change] = await choosing.appraise([{ from: byBenefit, to: byGain }])
  return change && net(change) > 0 ? byGain : byBenefit
}

async function greedy(choosing: Choosing, priceOf: (index: Btree) => number): Promise<Btree[]> {
  const { kept, appraise, confirm, sizeOf, minImprovement, maxIndexes = Infinity, budgetBytes = Infinity } = choosing
  const pays = (worth: Worth): boolean => net(worth) > 0 && worth.improvement >= minImprovement
  // An index that was dropped is not taken again, so the loop ends.
  const dropped = new Set<Btree>()
  const scores = new Map<Move, number>()
  const promiseOf = ({ move }: Step): number => scores.get(move) ?? Number.MAX_VALUE
  let chosen = kept

  for (;;) {
    const steps = choosing.moves.flatMap((move) => {
      const wanted = move.filter((index) => !chosen.some((other) => covers(other, index)))
      const added = wanted.filter((index) => !wanted.some((other) => other !== index && covers(other, index)))
      if (added.length === 0 || added.some((index) => dropped.has(index))) return []
      const staying = chosen.filter((index) => kept.includes(index) || !added.some((other) => covers(other, index)))
      const to = [...staying, ...added]
      return to.length <= maxIndexes && sum(to.map(sizeOf)) <= budgetBytes ? { move, from: chosen, to, added } : []
    })
    // A move is seldom worth more than when it was last tried, so the search stops at those that were worth less.
    steps.sort((a, b) => promiseOf(b) - promiseOf(a))
    let best: Step | undefined
    for (let at = 0; at < steps.length; at += STEPS_AT_ONCE) {
      const batch = steps.slice(at, at + STEPS_AT_ONCE)
      if (best && promiseOf(best) >= Math.max(...batch.map(promiseOf))) break
      for (const step of await appraise(batch)) {
        const price = sum(step.added.map((index) => priceOf(index) * (1 + COLUMN_HANDICAP * index.keys.length)))
        scores.set(step.move, pays(step) ? net(step) / Math.max(price, 1) : 0)
        if (promiseOf(step) > (best ? promiseOf(best) : 0)) best = step
      }
    }
    if (best) {
      chosen = best.to
      choosing.onChoice(chosen.length)
      continue
    }
    // Later choices can take over the work of an earlier one.
    const idle = (await confirm(eachGivenTheRest(chosen))).filter((each) => !pays(each) && !kept.includes(each.index))
    const [least] = idle.sort((a, b) => net(a) - net(b))
    if (!least) return chosen
    dropped.add(least.index)
    chosen = least.from
  }
}

function net(worth: Worth): number {
  return worth.benefit - worth.writeCost
}
