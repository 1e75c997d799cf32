import { waitFor } from '../test/support/programs.ts'
import { startAdvisor } from '../test/support/serve.ts'
import { DATABASES, type StartDatabase } from './databases.ts'
import { median, SIGNING_SECRET, startSink } from './rig.ts'

const SIZES = [200, 400, 1600, 6400]

async function run(startDatabase: StartDatabase, rounds: number): Promise<void> {
  const database = await startDatabase()
  const advisor = await startAdvisor(database.env)
  let arrivals: { at: number; title: string }[] = []
  const sink = await startSink((body) =>
    arrivals.push({ at: performance.now(), title: JSON.parse(body).data.issue.title }),
  )

  /** One request makes all the events, so they are all waiting when the first is sent. */
  async function drain(events: number): Promise<number> {
    arrivals = []
    const issue = { type: 'bench/backlog', fingerprint: crypto.randomUUID() }
    const findings = Array.from({ length: events }, (_, n) => ({ ...issue, title: `${n}` }))
    await advisor.api('POST', 'issues', findings)
    await waitFor(() => arrivals.length >= events, 'every event', 600_000)
    if (arrivals.some(({ title }, n) => title !== `${n}`)) throw new Error('the events came out of order')
    return arrivals[events - 1].at - arrivals[0].at
  }

  try {
    await advisor.api('PUT', 'config', {
      destinations: [{ name: 'sink', kind: 'webhook', url: sink.url, secret: SIGNING_SECRET }],
      rules: [{ name: 'all', to: 'sink' }],
    })
    await drain(SIZES[0])
    const table: Record<number, object> = {}
    for (const events of SIZES) {
      const times: number[] = []
      while (times.length < rounds) times.push(await drain(events))
      const ms = median(times)
      table[events] = { seconds: Math.round(ms / 10) / 100, 'ms an event': Math.round((ms / events) * 10) / 10 }
    }
    console.table(table)
  } finally {
    await advisor.stop()
    await database.stop()
    sink.stop()
  }
}

/** How long one issue's events take to reach a webhook, which gets them one at a time and in order. */
export async function backlog({ rounds, only }: { rounds: number; only: string }): Promise<void> {
  for (const [where, startDatabase] of Object.entries(DATABASES).filter(([name]) => name.includes(only))) {
    console.log(`On ${where}`)
    await run(startDatabase, rounds)
  }
}
