import type { Btree } from './btree.ts'
import type { Estimate, Planner } from './planner.ts'
import { mayUse, type Query } from './query.ts'
import { orRejection, Rejected } from './session.ts'

/** A query, and the indexes to plan it with. */
export type Case = [Query, Btree[]]

const PLANS_PER_ROUND_TRIP = 50
const UNPLANNED: Estimate = { startup: Infinity, total: Infinity, used: [] }

/** The planner's estimates, each asked for once. */
export class Costs {
  /** Queries that the server refused to plan at some point. They take no further part. */
  readonly rejections = new Map<Query, Rejected>()
  private readonly known = new Map<string, Estimate>()

  constructor(private readonly planner: Planner) {}

  async load(cases: Case[]): Promise<void> {
    const missing = new Map<string, Case>()
    for (const [query, indexes] of cases) {
      const key = keyOf(query, indexes)
      if (!this.known.has(key)) missing.set(key, [query, indexes.filter((index) => mayUse(query, index))])
    }
    const all = [...missing.values()]
    for (let at = 0; at < all.length; at += PLANS_PER_ROUND_TRIP) {
      await this.ask(all.slice(at, at + PLANS_PER_ROUND_TRIP))
    }
  }

  /** Of a case that has been loaded. */
  of(query: Query, indexes: Btree[]): Estimate {
    return this.rejections.has(query) ? UNPLANNED : (this.known.get(keyOf(query, indexes)) ?? UNPLANNED)
  }

  private async ask(wanted: Case[]): Promise<void> {
    const cases = wanted.filter(([query]) => !this.rejections.has(query))
    if (!cases[0]) return
    const trials = cases.map(([query, indexes]) => ({ indexes, statement: query.prepared }))
    const estimates = await orRejection(this.planner.estimate(trials))
    if (!(estimates instanceof Rejected)) {
      for (const [at, each] of cases.entries()) this.known.set(keyOf(...each), estimates[at] ?? UNPLANNED)
    } else if (cases.length === 1) this.rejections.set(cases[0][0], estimates)
    else for (const each of cases) await this.ask([each])
  }
}

function keyOf(query: Query, indexes: Btree[]): string {
  const ids = indexes.filter((index) => mayUse(query, index)).map((index) => index.id)
  return [query.prepared.execute, ...ids.sort()].join('\0')
}
