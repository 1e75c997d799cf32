import { waitFor } from '../test/support/programs.ts'
import { OPERATOR_TOKEN } from '../test/support/serve.ts'
import { benchDocument, percentile, startOnPostgres, startSink, WORKLOADS, wrk } from './rig.ts'

const [REPEATS, , NEW] = WORKLOADS

/** Each asks for something else every time. */
const READS: Record<string, (n: number) => string> = {
  inbox: () => '/issues?state=open',
  counts: () => '',
  'by severity': () => '/issues?severity=ERROR',
  'by type': (n) => `/issues?type=metrics/alert${n % 20}`,
  'by a common label': (n) => `/issues?label=team=team-${n % 10}`,
  'by a rare label': (n) => `/issues?label=instance=fill0-${1000 + n}`,
  'search, common': () => '/issues?q=cpu+hot',
  'search, rare': (n) => `/issues?q=fill0-${10_000 + n}`,
  'search, no match': (n) => `/issues?q=absent${n}`,
}

/** Ingest and reads with more and more issues stored. */
export async function growth({ seconds }) {
  const sink = await startSink()
  const rig = await startOnPostgres(benchDocument(sink.url))
  const stored = async () =>
    (await rig.advisor.api('GET', '/advisor/projects/default')).counts.reduce((sum, { issues }) => sum + issues, 0)
  const table: Record<string, Record<string, number>> = {}
  let fills = 0
  try {
    await wrk(rig.alertsUrl, REPEATS, rig.token, 'known', 3)
    for (const size of [100_000, 1_000_000]) {
      const note = (row: string, value: number) =>
        Object.assign(table, { [row]: { ...table[row], [`${size} issues`]: Math.round(value) } })
      while ((await stored()) < size) await wrk(rig.alertsUrl, NEW, rig.token, `fill${fills++}`, 3)
      // Alerts with no end would expire in the middle of the measurements.
      await rig.sql`update advisor.liveness set expires_at = null, wake_at = null where wake_at is not null`
      const caughtUp = async () =>
        (await rig.sql`select from advisor.projects p join advisor.search_progress s on s.event_seq = p.event_seq`)
          .length
      await waitFor(caughtUp, 'the search terms', 600_000)
      await rig.sql`vacuum analyze`

      for (const [name, path] of Object.entries(READS)) {
        const times = []
        for (let n = 0; n < 40; n++) {
          const started = performance.now()
          const reply = await fetch(`${rig.advisor.url}/advisor/projects/default${path(n)}`, {
            headers: { authorization: `Bearer ${OPERATOR_TOKEN}` },
          })
          const { items } = await reply.json()
          times.push(performance.now() - started)
          if (!reply.ok || (items?.length === 0) !== name.includes('no match'))
            throw new Error(`${path(n)} gave the wrong answer`)
        }
        note(`${name}, p95 ms`, percentile(times, 0.95))
      }
      await wrk(rig.alertsUrl, REPEATS, rig.token, 'known', 3)
      note('repeats/s', (await wrk(rig.alertsUrl, REPEATS, rig.token, 'known', seconds)).rate)
      note('new alerts/s', (await wrk(rig.alertsUrl, NEW, rig.token, `fill${fills++}`, seconds)).rate)
    }
    console.table(table)
  } finally {
    await rig.stop()
    sink.stop()
  }
}
