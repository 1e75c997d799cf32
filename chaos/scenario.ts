import { rmSync } from 'node:fs'
import { setTimeout as sleep } from 'node:timers/promises'
import { pick, seeded } from '../simulation/random.ts'
import { LEASE_MS } from '../src/dispatch/lease.ts'
import { connect } from '../src/runtime/connect.ts'
import { createDataDir } from '../test/support/database.ts'
import { startPgBouncer, startPostgres, waitFor } from '../test/support/programs.ts'
import { type Advisor, startAdvisor } from '../test/support/serve.ts'
import { brokenPromises, judge } from './checker.ts'
import { brokenStatements, judgePages, ROUTING_KEY } from './pages.ts'
import { DESTINATIONS, startReceiver } from './receiver.ts'
import { ISSUE_TYPE, isPaged, PROJECTS, sendReports } from './senders.ts'
import { describeStall } from './stall.ts'

export const DATABASES = ['postgres', 'pgbouncer', 'embedded'] as const

const onInsert = (table: string, when: string, body: string) => `
  create function advisor.sabotage_${table}() returns trigger language plpgsql as $$ begin ${body}; end $$;
  create trigger sabotage before insert on advisor.${table} for each row when (${when}) execute function advisor.sabotage_${table}();`

/** Ways to make the database break a promise behind the gateway's back, which the checker must notice. */
export const SABOTAGE = {
  lost: onInsert('deliveries', 'new.event_seq % 50 = 0', 'return null'),
  undelivered: onInsert('deliveries', "new.event_seq % 50 = 0 and new.destination = 'steady'", 'return null'),
  outOfOrder:
    onInsert('deliveries', "new.role = 'open'", 'new.due_at = new.due_at + 2000; new.seq = new.seq + 1e9; return new') +
    onInsert(
      'delivery_issues',
      'new.seq < 1e9',
      'insert into advisor.delivery_issues values (new.project_ref, new.seq + 1e9, new.issue); return new',
    ),
  rings: onInsert('deliveries', "new.destination = 'pager' and new.role = 'open'", 'return null'),
  stops: onInsert('deliveries', "new.destination = 'pager' and new.role = 'end'", 'return null'),
}

export interface Scenario {
  seed: number
  reports: number
  database: (typeof DATABASES)[number]
  /** Of faults. Each lasts a little longer than a lease. */
  rounds: number
  sabotage?: keyof typeof SABOTAGE
  say?(line: string): void
}

const PAUSE_MS = LEASE_MS + 4000
/** How much of a round has kills, a database outage and a failing receiver. */
const STORM_MS = 10_000
const MOST_STARTS = 3
const DRAIN_MS = 10 * 60_000

export async function runScenario({ seed, reports, database, rounds, sabotage, say = () => {} }: Scenario) {
  const began = performance.now()
  const counts: Record<string, number> = {}
  const count = (what: string) => {
    counts[what] = (counts[what] ?? 0) + 1
  }
  const note = (what: string) => {
    count(what)
    say(`${((performance.now() - began) / 1000).toFixed(1)} s: ${what}`)
  }
  const random = seeded(seed, 'faults')
  const over = new AbortController()
  const wait = (ms: number) => sleep(ms, undefined, { signal: over.signal })
  const folder = database === 'embedded' ? await createDataDir() : ''
  const receiver = await startReceiver(seeded(seed, 'receiver'), count)
  const postgres = database === 'embedded' ? undefined : await startPostgres()
  const pooler = database === 'pgbouncer' ? await startPgBouncer(postgres) : undefined
  // The senders would otherwise try for ever.
  pooler?.child.once('exit', () => over.abort())
  const env = { DATABASE_URL: (pooler ?? postgres)?.url ?? '', ADVISOR_DATA_DIR: folder }
  const replicas: Advisor[] = []
  const away = new Set<Advisor>()
  const start = async () => void replicas.push(await startAdvisor(env))
  const present = () => replicas.filter((replica) => !away.has(replica))
  const dead = () =>
    [...present(), ...(pooler ? [pooler] : [])].find(
      ({ child }) => child.exitCode !== null || child.signalCode !== null,
    )

  async function killOne() {
    const replica = pick(random, present())
    away.add(replica)
    note('replica killed')
    await replica.stop('SIGKILL')
    await restart(MOST_STARTS)
  }

  /** As a supervisor does. A replica ends if its database is away, as when waits for a paused one fill the pooler. */
  async function restart(tries: number) {
    await start().catch((error) => {
      if (tries === 1 || !error.message.includes('cannot use the database')) throw error
      note('replica started without its database')
      return restart(tries - 1)
    })
  }

  async function pauseOne() {
    const replica = pick(random, present())
    away.add(replica)
    note('replica paused past its leases')
    replica.child.kill('SIGSTOP')
    await wait(PAUSE_MS)
    replica.child.kill('SIGCONT')
    away.delete(replica)
  }

  async function storm() {
    receiver.stormy = true
    const calm = wait(STORM_MS)
    calm.catch(() => {})
    await wait(500 + random() * 1000)
    await killOne()
    await wait(500 + random() * 1000)
    if (postgres) {
      note('Postgres crashed')
      await postgres.restart(() => wait(1500), 'SIGQUIT')
      // A pooler takes a moment to notice, and a replica does not start without its database.
      await waitFor(() => present()[0].api('GET', '/readyz'), 'the database', 120_000)
    }
    await wait(500 + random() * 1000)
    await killOne()
    await calm
    receiver.stormy = false
  }

  async function causeFaults() {
    for (let round = 0; round < rounds; round++) {
      await waitFor(() => receiver.arrivals.length > 0, 'the first delivery', 120_000)
      await wait(500 + random() * 1000)
      await Promise.all([postgres ? pauseOne() : wait(PAUSE_MS), storm()])
    }
  }

  async function drained() {
    await sleep(450)
    const metrics = await (await fetch(`${present()[0].url}/metrics`)).text()
    return /^advisor_database_up 1$/m.test(metrics) && /^advisor_deliveries\{status="pending"\} 0$/m.test(metrics)
  }

  try {
    await Promise.all(Array.from({ length: postgres && rounds > 0 ? 3 : 1 }, start))
    await configure(replicas[0], receiver.url)
    if (sabotage) {
      const sql = connect(postgres.url)
      await sql.unsafe(SABOTAGE[sabotage]).finally(() => sql.end())
    }
    const overMs = rounds > 0 ? (rounds - 1) * (PAUSE_MS + 1000) + STORM_MS : 0
    const urls = () => present().map(({ url }) => url)
    const [acknowledged] = await Promise.all([
      sendReports({ seed, reports, overMs, urls, count, signal: over.signal }),
      causeFaults(),
    ])
    // What is still undelivered after this long is for the checker to name.
    const stall = await waitFor(() => dead() ?? drained(), 'the outbox to empty', DRAIN_MS).then(
      () => [],
      async (error) => [`${error.message}\n${await describeStall(postgres?.url, present())}`],
    )
    if (dead()) throw new Error('The run cannot go on.')
    const paged = acknowledged.filter(({ issue }) => isPaged(issue))
    const pages = judgePages(paged, receiver.pager)
    const verdict = { ...judge(acknowledged, receiver.arrivals, DESTINATIONS), ...pages }
    const broken = [
      ...brokenPromises(verdict, counts['replica paused past its leases'] ?? 0),
      ...brokenStatements(pages),
      ...stall,
    ]
    return { reports: acknowledged.length, seconds: (performance.now() - began) / 1000, counts, verdict, broken }
  } catch (error) {
    const unexpected = replicas.flatMap((replica) => replica.output().match(/^.*"request failed".*$/gm) ?? [])
    const died = dead()
    const name = died === pooler ? 'PgBouncer' : 'A replica'
    const ended = died ? [`${name} ended by itself:\n${died.output().slice(-4000)}`] : []
    throw new Error([error.message, ...ended, ...unexpected.slice(0, 3)].join('\n'), { cause: error })
  } finally {
    over.abort()
    await Promise.all(replicas.map((replica) => replica.stop('SIGKILL')))
    receiver.stop()
    await pooler?.stop()
    await postgres?.stop()
    if (folder) rmSync(folder, { recursive: true, force: true })
  }
}

async function configure({ api }: Advisor, receiverUrl: string) {
  for (const ref of PROJECTS) {
    if (ref !== 'default') await api('POST', '/advisor/projects', { ref })
    await api('PUT', `/advisor/projects/${ref}/config`, {
      destinations: [
        ...DESTINATIONS.map((name) => ({ name, kind: 'webhook', url: `${receiverUrl}/${name}` })),
        { name: 'pager', kind: 'pagerduty', url: `${receiverUrl}/pager`, routing_key: ROUTING_KEY, rate_limit: false },
      ],
      rules: [
        { name: 'all', match: { type: ISSUE_TYPE }, to: DESTINATIONS },
        { name: 'page', match: { type: ISSUE_TYPE, labels: ['paged="true"'] }, to: ['pager'] },
      ],
    })
  }
}
