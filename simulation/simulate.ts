import { connect, directSettings } from '../src/runtime/connect.ts'
import { migrate } from '../src/runtime/node/migrate.ts'
import { startPostgres } from '../test/support/programs.ts'
import type * as Campaign from './campaign.ts'
import { load } from './load.ts'
import { printed } from './print.ts'
import { WITHOUT } from './without.ts'

export interface Simulation {
  seeds: number
  from: number
  without?: string
  /** How many of the failing seeds to reduce. */
  shrink: number
  say?(line: string): void
}

export interface Outcome {
  failing: Campaign.FailingSeed[]
  /** The reduced scripts, as tests. */
  tests: string[]
  /** Of playing the seeds alone. */
  seconds: number
}

export async function simulate({ seeds, from, without, shrink, say = () => {} }: Simulation): Promise<Outcome> {
  const campaign = await load<typeof Campaign>('campaign.ts', without ? WITHOUT[without] : [])
  const postgres = await startPostgres({ settings: { fsync: 'off', synchronous_commit: 'off' } })
  const sql = connect(postgres.url, directSettings)
  try {
    await migrate(sql)
    const open = campaign.httpSubject(sql)
    const began = performance.now()
    const failing = await campaign.playSeeds(from, seeds, open, say)
    const seconds = (performance.now() - began) / 1000
    const reduced = await campaign.shrink(failing.slice(0, shrink), open)
    return { failing, seconds, tests: reduced.map((each, index) => printed(`seed ${failing[index]?.seed}`, each)) }
  } finally {
    await sql.end({ timeout: 5 })
    await postgres.stop()
  }
}
