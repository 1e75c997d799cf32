import { execFile } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import { mkdtempSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { connect } from '../src/runtime/connect.ts'
import { startPostgres, waitFor } from '../test/support/programs.ts'
import { ADVISOR, OPERATOR_TOKEN, startAdvisor } from '../test/support/serve.ts'
import { SIGNING_SECRET, signIn, startSink } from './rig.ts'

const ISSUES = 1000
const ISSUE_BYTES = 300_000
const SMALL_HEAP = '--max-old-space-size=256'
const API = '/advisor/projects/default'
const PATIENCE_MS = 600_000

/** Half of the issues compress to almost nothing, and half not at all. */
const text = (n: number, bytes: number): string =>
  n % 2 === 0 ? 'x'.repeat(bytes) : randomBytes(bytes * 0.75).toString('base64')

/** Where an issue has its bulk. */
const SHAPES: Record<string, (n: number) => object> = {
  prose: (n) => ({
    detail: text(n, 60_000),
    remediation: text(n, 60_000),
    metadata: { dump: text(n, ISSUE_BYTES - 120_000) },
  }),
  labels: (n) => ({ labels: { dump: text(n, ISSUE_BYTES) } }),
  rows: (n) => ({ metadata: { rows: Array.from({ length: ISSUE_BYTES / 20 }, (_, id) => ({ id, n })) } }),
}

const peakMb = (pid: number | undefined): number =>
  Math.round(Number(/VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1]) / 1024)

async function run(shape: (n: number) => object): Promise<void> {
  const postgres = await startPostgres()
  const sql = connect(`${postgres.url}?query_timeout=0`)
  const env = { DATABASE_URL: postgres.url, NODE_OPTIONS: SMALL_HEAP }
  const folder = mkdtempSync(join(tmpdir(), 'advisor-bench-'))
  let advisor = await startAdvisor(env)
  const told = new Set<string>()
  const sink = await startSink((body) => {
    const { type, data } = JSON.parse(body)
    if (data.issue.type === 'bench/large') told.add(`${type} ${data.issue.fingerprint}`)
  })
  const broken = await startSink(() => {}, 503)
  const destinations = Object.entries({ sink, broken, later: sink }).map(([name, { url }]) => ({
    name,
    kind: 'webhook',
    url,
    secret: SIGNING_SECRET,
  }))
  const routing = (...to: string[]): object => ({
    destinations,
    rules: [{ name: 'large', match: { type: 'bench/large' }, to }],
  })

  const table: Record<string, object> = {}
  async function step(name: string, work: () => Promise<unknown>): Promise<void> {
    const started = performance.now()
    await work()
    table[name] = {
      seconds: Math.round((performance.now() - started) / 100) / 10,
      'peak MB': peakMb(advisor.child.pid),
    }
  }
  async function until(what: string, holds: () => boolean | Promise<boolean>): Promise<void> {
    let gone: unknown
    const over = async (): Promise<boolean> => {
      await advisor.api('GET', '/healthz').catch((error) => (gone = error))
      return Boolean(gone) || holds()
    }
    await waitFor(over, what, PATIENCE_MS)
    if (gone) throw gone
  }
  const allTold = (type: string): Promise<void> =>
    until(type, () => [...told].filter((each) => each.startsWith(`issue.${type} `)).length === ISSUES)
  async function download(path: string): Promise<void> {
    const headers = { authorization: `Bearer ${OPERATOR_TOKEN}`, cookie: await signIn(advisor.url) }
    const reply = await fetch(advisor.url + path, { headers, redirect: 'manual' })
    if (!reply.ok) throw new Error(`${path}: ${reply.status}`)
    await reply.body?.pipeTo(new WritableStream())
  }
  async function readAll(list: string): Promise<void> {
    for (let cursor = ''; cursor !== null; )
      cursor = (await advisor.api('GET', `${list}?limit=1000&cursor=${cursor}`)).next_cursor
  }
  const command = (url: string, ...args: string[]): Promise<unknown> =>
    promisify(execFile)(process.execPath, [SMALL_HEAP, ADVISOR, ...args], {
      env: { ...process.env, DATABASE_URL: url, ADVISOR_SECRET_KEY: 'secret-key-for-tests' },
    })

  try {
    const ids: string[] = []
    await step('reported, 32 at once', async () => {
      let next = 0
      async function sender(): Promise<void> {
        for (let n = next++; n < ISSUES; n = next++) {
          const finding = { type: 'bench/large', fingerprint: `${n}`, ...shape(n) }
          ids.push(...(await advisor.api('POST', 'issues', finding)).ids)
        }
      }
      await Promise.all(Array.from({ length: 32 }, sender))
    })
    await step('a new rule, killed midway, all delivered', async () => {
      await advisor.api('PUT', 'config', routing('sink', 'broken'))
      await until('the first openings', () => told.size > 50)
      await advisor.stop('SIGKILL')
      advisor = await startAdvisor(env)
      await allTold('created')
    })
    await step('a silence ended, all delivered', async () => {
      const { id } = await advisor.api('POST', 'silences', { matchers: ['type="bench/large"'], for: '1h' })
      const inhibit = [{ source: { type: 'bench/cause' }, target: { type: 'bench/large' } }]
      told.clear()
      await advisor.api('PUT', 'config', { ...routing('sink', 'broken', 'later'), inhibit })
      await until(
        'routing',
        async () => (await sql`select from advisor.projects where reroute_before > 0`).length === 0,
      )
      await advisor.api('DELETE', `silences/${id}`)
      await allTold('created')
    })
    await step('every page of three lists', () => Promise.all(['issues', 'events', 'deliveries'].map(readAll)))
    await step('CSV, inbox, silence preview', () =>
      Promise.all(
        ['issues.csv', 'issues?limit=1000', `silences/new?issue=${ids[0]}`].map((page) =>
          download(`/projects/default/${page}`),
        ),
      ),
    )
    await step("four of Alertmanager's lists at once", () =>
      Promise.all(['', '', '/groups', '/groups'].map((list) => download(`/api/v2/alerts${list}`))),
    )
    await step('simulation', () => advisor.api('POST', 'config/simulate', routing('sink')))
    await step('all acknowledged in one request', async () => {
      const headers = { authorization: `Bearer ${OPERATOR_TOKEN}` }
      const body = JSON.stringify({ ids })
      const reply = await fetch(`${advisor.url}${API}/issues/acknowledge`, { method: 'POST', headers, body })
      if (!reply.ok) throw new Error(`acknowledging: ${reply.status}`)
      await reply.body?.pipeTo(new WritableStream())
    })
    await step('all expired and delivered', async () => {
      await sql`update advisor.liveness set expires_at = ${Date.now()}, wake_at = ${Date.now()}, last_seen = ${Date.now() - 1}`
      await allTold('resolved')
    })
    const backup = join(folder, 'backup.gz')
    await step('exported', () => command(postgres.url, 'export', backup))
    await sql`create database restored`
    await step('restored', () =>
      command(Object.assign(new URL(postgres.url), { pathname: '/restored' }).href, 'restore', backup),
    )
  } finally {
    console.table(table)
    await sql.end()
    await advisor.stop('SIGKILL')
    await postgres.stop()
    sink.stop()
    broken.stop()
    rmSync(folder, { recursive: true })
  }
}

/** 1,000 open issues of 300 KB on a 256 MB heap, with one destination that is down. It fails if the process dies. */
export async function large({ only }: { only: string }): Promise<void> {
  for (const [name, shape] of Object.entries(SHAPES).filter(([name]) => name.includes(only))) {
    console.log(`The bulk in ${name}`)
    await run(shape)
  }
}
