import { waitFor } from '../test/support/programs.ts'
import { OPERATOR_TOKEN } from '../test/support/serve.ts'
import { benchDocument, median, percentile, startOnPostgres, startSink, WORKLOADS, wrk } from './rig.ts'

const [REPEATS, , NEW] = WORKLOADS
const API = '/advisor/projects/default'
const PAGES = '/projects/default'

/** Each asks for something else every time. */
const READS: Record<string, (n: number) => string> = {
  'open issues': () => `${API}/issues?state=open`,
  counts: () => API,
  'by severity': () => `${API}/issues?severity=ERROR`,
  'by type': (n) => `${API}/issues?type=metrics/alert${n % 20}`,
  'by a common label': (n) => `${API}/issues?label=team=team-${n % 10}`,
  'by a rare label': (n) => `${API}/issues?label=instance=known-${1000 + n}`,
  'two common labels, no match': (n) => `${API}/issues?label=team=team-${n % 10}&label=alertname=Alert${(n + 1) % 10}`,
  'search, common': () => `${API}/issues?q=cpu+hot`,
  'search, rare': (n) => `${API}/issues?q=known-${1000 + n}`,
  'search, no match': (n) => `${API}/issues?q=absent${n}`,
  'inbox page': () => `${PAGES}/issues`,
  'inbox page, searched': (n) => `${PAGES}/issues?q=known-${1000 + n}`,
  'inbox page, grouped': () => `${PAGES}/issues?group=type`,
}

async function signIn(url: string): Promise<string> {
  const body = new URLSearchParams({ token: OPERATOR_TOKEN, name: 'bench' })
  const reply = await fetch(`${url}/sign-in`, { method: 'POST', body, headers: { origin: url }, redirect: 'manual' })
  return reply.headers.getSetCookie()[0].split(';')[0]
}

async function readTimes(url: string, name: string, path: (n: number) => string): Promise<number[]> {
  const headers = { authorization: `Bearer ${OPERATOR_TOKEN}`, cookie: await signIn(url) }
  const times = []
  for (let n = 0; n < 60; n++) {
    const started = performance.now()
    const reply = await fetch(url + path(n), { headers, redirect: 'manual' })
    const text = await reply.text()
    times.push(performance.now() - started)
    if (!reply.ok || /metrics\/alert|"counts"/.test(text) === name.includes('no match'))
      throw new Error(`${path(n)} gave the wrong answer`)
  }
  return times
}

/** Ingest and reads with more and more issues stored. */
export async function growth({ rounds, seconds }) {
  const sink = await startSink()
  // Alerts would otherwise expire in the middle of the measurements.
  const sources = [{ name: 'prometheus', kind: 'prometheus', resolve_timeout: '1d' }]
  const rig = await startOnPostgres({ ...benchDocument(sink.url), sources })
  const stored = async () => (await rig.advisor.api('GET', API)).counts.reduce((sum, { issues }) => sum + issues, 0)
  const indexed = async () =>
    (await rig.sql`select from advisor.projects p join advisor.search_progress s on s.event_seq = p.event_seq`).length
  const table: Record<string, Record<string, number>> = {}
  let fills = 0
  const fill = (forSeconds: number) => wrk(rig.alertsUrl, NEW, rig.token, `fill${fills++}`, forSeconds)
  const repeat = (forSeconds: number) => wrk(rig.alertsUrl, REPEATS, rig.token, 'known', forSeconds)
  async function rate(load: (forSeconds: number) => Promise<{ rate: number }>, forSeconds: number) {
    const rates = []
    for (let round = 0; round < rounds; round++) rates.push((await load(forSeconds)).rate)
    return median(rates)
  }
  try {
    await repeat(5)
    for (const size of [100_000, 1_000_000]) {
      const note = (row: string, value: number) =>
        Object.assign(table, { [row]: { ...table[row], [`${size} issues`]: Math.round(value) } })
      while ((await stored()) < size) await fill(3)
      const filled = performance.now()
      await waitFor(indexed, 'the search terms', 900_000)
      note('search index catches up, s', (performance.now() - filled) / 1000)
      await rig.sql`vacuum analyze`

      for (const [name, path] of Object.entries(READS))
        note(`${name}, p95 ms`, percentile(await readTimes(rig.advisor.url, name, path), 0.95))
      await repeat(3)
      note('repeats/s', await rate(repeat, seconds))
      // Short, since these add to what is stored.
      note('new alerts/s', await rate(fill, seconds / 2))
    }
    console.table(table)
  } finally {
    await rig.stop()
    sink.stop()
  }
}
