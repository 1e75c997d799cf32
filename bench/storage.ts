// `npm run build && npx tsx bench/storage.ts`, or with `steady [minutes]` after it.

import { execFile, execFileSync } from 'node:child_process'
import { mkdtempSync, rmSync, statSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { waitFor } from '../test/support/programs.ts'
import { ADVISOR, startAdvisor } from '../test/support/serve.ts'
import { benchDocument, startOnPostgres, startSink } from './rig.ts'

const ISSUES = 40_000
const HEAP_MB = 64

/** Seven labels and a line of prose. One in ten is an ERROR, which the bench's rules send on. */
function alerts(from: number, count: number, { endsAt = '2100-01-01T00:00:00Z', value = 0 } = {}) {
  return Array.from({ length: count }, (_, at) => {
    const n = from + at
    const labels = { alertname: `Alert${n % 20}`, instance: `host-${n}`, team: `team-${n % 7}`, job: 'node' }
    return {
      labels: { ...labels, cluster: 'eu-1', env: 'production', severity: n % 10 ? 'warning' : 'critical' },
      annotations: { summary: `The CPU of host-${n} has been hot for five minutes, now at ${value}` },
      endsAt,
    }
  })
}

async function seconds(work: () => Promise<unknown>): Promise<string> {
  const started = performance.now()
  await work()
  return `${((performance.now() - started) / 1000).toFixed(1)} s`
}

/** On Postgres: bytes for each row, and how long a backup, a restore and a sweep take. */
async function storage() {
  const folder = mkdtempSync(join(tmpdir(), 'advisor-bench-'))
  const file = join(folder, 'backup.gz')
  const sink = await startSink()
  const document = benchDocument(sink.url)
  const { advisor, sql, stop } = await startOnPostgres(document)
  const count = async (from: string) => (await sql.unsafe(`select count(*) from advisor.${from}`))[0].count
  const { host, port } = sql.options
  const command = (name: string, database: string) =>
    promisify(execFile)(process.execPath, [`--max-old-space-size=${HEAP_MB}`, ADVISOR, name, file], {
      env: {
        DATABASE_URL: `postgres://postgres@${host}:${port}/${database}`,
        ADVISOR_SECRET_KEY: 'secret-key-for-tests',
      },
    })
  try {
    for (const resolved of [false, true]) {
      for (let from = 0; from < ISSUES; from += 2000) {
        const batch = alerts(from, 2000, resolved ? { endsAt: new Date().toISOString() } : {})
        await advisor.api('POST', '/ingest/default/vmalert', batch)
      }
    }
    await waitFor(async () => (await count(`deliveries where status = 'pending'`)) === 0, 'deliveries', 300_000)
    const indexed = async () => (await count(`search_progress where event_seq >= ${2 * ISSUES}`)) === 1
    await waitFor(indexed, 'the search index', 300_000)
    for (const table of ['issues', 'liveness', 'issue_terms', 'events', 'deliveries', 'delivery_issues']) {
      const rows = await count(table)
      const each = async () =>
        Math.round((await sql`select pg_total_relation_size(${`advisor.${table}`}) as bytes`)[0].bytes / rows)
      const fresh = await each()
      await sql.unsafe(`vacuum full advisor.${table}`)
      console.log(`${table}: ${rows} rows, ${fresh} bytes each, and ${await each()} without dead rows`)
    }

    console.log(`export with a ${HEAP_MB} MB heap: ${await seconds(() => command('export', 'postgres'))}`)
    console.log(`backup: ${(statSync(file).size / 1e6).toFixed(1)} MB`)
    await sql`create database restored`
    console.log(`restore with a ${HEAP_MB} MB heap: ${await seconds(() => command('restore', 'restored'))}`)

    await advisor.stop()
    await sql`update advisor.projects set created_at = 0`
    await sql`update advisor.issues set opened_at = 0, resolved_at = 0`
    await sql`update advisor.events set at = 0`
    await sql`update advisor.deliveries set created_at = 0, finished_at = 0`
    await sql`vacuum analyze`
    const sweeper = await startAdvisor({ DATABASE_URL: `postgres://postgres@${host}:${port}/postgres` })
    const swept = async () => (await count('issues')) === 0
    console.log(`sweep: ${await seconds(() => waitFor(swept, 'the sweep', 300_000).finally(() => sweeper.stop()))}`)
    console.log(`left: ${await count('issues')} issues, ${await count('events')} events`)
  } finally {
    await stop()
    sink.stop()
    rmSync(folder, { recursive: true, force: true })
  }
}

/** The embedded data folder while 2,000 alerts repeat without pause, every other time with a new value in their text. */
async function steady(minutes: number) {
  const ADVISOR_DATA_DIR = mkdtempSync(join(tmpdir(), 'advisor-bench-'))
  const megabytes = (path: string) =>
    Math.round(
      Number.parseInt(execFileSync('du', ['-sk', join(ADVISOR_DATA_DIR, path)], { encoding: 'utf8' }), 10) / 102.4,
    ) / 10
  const advisor = await startAdvisor({ ADVISOR_DATA_DIR })
  try {
    await advisor.api('PUT', 'config', { sources: [{ name: 'vm', kind: 'vmalert', update_interval: '1d' }] })
    let rounds = 0
    for (let half = 1; half <= minutes * 2; half++) {
      for (const until = performance.now() + 30_000; performance.now() < until; rounds++) {
        const endsAt = new Date(Date.now() + 3600_000).toISOString()
        await advisor.api('POST', '/ingest/default/vm', alerts(0, 2000, { endsAt, value: rounds >> 1 }))
      }
      const sizes = `tables ${megabytes('postgres/base')} MB, write-ahead log ${megabytes('postgres/pg_wal')} MB`
      console.log(`${half / 2} min, ${rounds * 2000} reports: ${sizes}`)
    }
  } finally {
    await advisor.stop()
    rmSync(ADVISOR_DATA_DIR, { recursive: true, force: true })
  }
}

const [which, minutes = '4'] = process.argv.slice(2)
await (which === 'steady' ? steady(Number(minutes)) : storage())
