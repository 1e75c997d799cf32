import type { FailingSeed } from './campaign.ts'
import { load, type StoreKind } from './load.ts'
import { withPostgres } from './postgres.ts'
import { printed } from './print.ts'
import type { OpenSubject } from './subject.ts'
import { WITHOUT } from './without.ts'

export interface Simulation {
  seeds: number
  from: number
  store: StoreKind
  without?: string
  /** How many of the failing seeds to reduce. */
  shrink: number
  say?(line: string): void
}

export interface Outcome {
  failing: FailingSeed[]
  /** The reduced scripts, as tests. */
  tests: string[]
  /** Of playing the seeds alone. */
  seconds: number
}

export async function simulate({ seeds, from, store, without, shrink, say = () => {} }: Simulation): Promise<Outcome> {
  const campaign = await load(store, without ? WITHOUT[without] : [])
  async function run(open: OpenSubject): Promise<Outcome> {
    const began = performance.now()
    const failing = await campaign.playSeeds(from, seeds, open, say)
    const seconds = (performance.now() - began) / 1000
    const reduced = await campaign.shrink(failing.slice(0, shrink), open)
    return { failing, seconds, tests: reduced.map((each, index) => printed(`seed ${failing[index]?.seed}`, each)) }
  }
  return store === 'memory' ? run(campaign.inMemory) : withPostgres((sql) => run(campaign.onDatabase(sql)))
}
