import { setTimeout as sleep } from 'node:timers/promises'
import { describe, expect, test } from 'vitest'
import { runScenario, SABOTAGE } from '../../chaos/scenario.ts'

// Most of a round is spent waiting for leases to end, so the runs share that time.
describe.concurrent('the fault run', { timeout: 15 * 60_000 }, () => {
  test.each(['postgres', 'pgbouncer', 'embedded'])('every promise holds on %s', async (database) => {
    const { broken, verdict, counts } = await runScenario({ seed: 1, reports: 2000, rounds: 1, database })
    expect(broken).toEqual([])
    expect(verdict.events).toBeGreaterThan(1500)
    expect(counts['replica killed']).toBe(2)
  })

  test('fails when the database is made to break a promise', async () => {
    await sleep(20_000)
    for (const sabotage of Object.keys(SABOTAGE)) {
      const { broken } = await runScenario({ seed: 1, reports: 1000, rounds: 0, database: 'postgres', sabotage })
      expect(broken).toContainEqual(expect.stringMatching(`^${sabotage}: `))
    }
  })
})
