import { execFileSync } from 'node:child_process'
import { loadavg } from 'node:os'
import postgres from 'postgres'
import { formatSize } from '../adapters/checks/index-advisor/size.ts'
import { startPostgres } from '../test/support/programs.ts'
import { ADVISOR } from '../test/support/serve.ts'
import { hundredStatements, QUERIES, SCHEMA } from './index-advisor-shop.ts'

const REPEATS = 5
const MODES = { 'no indexes': undefined, 'single-column': ['--max-columns', '1'], full: [] }
/** A smaller difference than either is taken for noise. */
const SLOWER = { ratio: 1.2, ms: 0.1 }

/** Builds what `advisor index` recommends, and times the workload on it. */
async function indexAdvisor(): Promise<void> {
  const server = await startPostgres({
    // One process for each query, so that timings do not depend on a free second core.
    settings: { shared_buffers: '512MB', max_parallel_workers_per_gather: 0, autovacuum: 'off', fsync: 'off' },
  })
  const admin = postgres(server.url, { max: 1, onnotice: () => {} })
  const urlOf = (database: string): string => server.url.replace(/postgres$/, database)
  const runs = Object.entries(MODES).map(([mode, flags], at) => ({
    mode,
    flags,
    database: `shop${at}`,
    sql: postgres(urlOf(`shop${at}`), { max: 1, prepare: false }),
    samples: QUERIES.map((): number[] => []),
  }))
  try {
    await admin.unsafe(`create extension hypopg; ${SCHEMA}`)
    await admin.unsafe('vacuum analyze')
    const hundred = adviseOn(server.url, hundredStatements(), [])
    console.log(
      `Advice for ${hundred.statements_planned} statements: ${hundred.seconds} s, ${hundred.indexes.length} indexes`,
    )

    for (const { mode, flags, database, sql } of runs) {
      await admin.unsafe(`create database ${database} template postgres strategy file_copy`)
      if (!flags) continue
      const { indexes, seconds } = adviseOn(
        urlOf(database),
        QUERIES.map(([, text]) => text),
        flags,
      )
      for (const { statement } of indexes) await sql.unsafe(statement)
      const [{ bytes }] = await sql`select sum(pg_relation_size(indexrelid))::float8 as bytes
        from pg_index join pg_stat_user_indexes using (indexrelid) where not indisprimary`
      const estimate = formatSize(indexes.reduce((total, index) => total + index.size_bytes, 0))
      console.log(`\n${mode}: ${indexes.length} indexes in ${seconds} s, ${formatSize(bytes)} (estimated ${estimate})`)
      for (const { statement } of indexes) console.log(`  ${statement}`)
    }

    // The modes take turns, so that other load on the machine falls on all alike. The first round warms the cache.
    for (let round = 0; round <= REPEATS; round++) {
      for (const [at, [, text, ...values]] of QUERIES.entries()) {
        for (const { sql, samples } of runs) {
          const ms = await timed(sql, text, values)
          if (round > 0) samples[at].push(ms)
        }
      }
    }
    report(runs.map(({ samples }) => samples.map((each) => each.sort((a, b) => a - b)[(REPEATS - 1) / 2])))
  } finally {
    await Promise.all([admin, ...runs.map(({ sql }) => sql)].map((sql) => sql.end()))
    await server.stop()
  }
}

function adviseOn(url: string, statements: string[], flags: string[]) {
  const start = performance.now()
  const args = [ADVISOR, 'index', url, '--file', '-', '--format', 'json', ...flags]
  const advice = JSON.parse(execFileSync(process.execPath, args, { input: statements.join(';\n'), encoding: 'utf8' }))
  if (advice.errors.length > 0) throw new Error(advice.errors.join('\n'))
  return { ...advice, seconds: ((performance.now() - start) / 1000).toFixed(1) }
}

/** Planning and execution as the server measures them. Writes are rolled back. */
async function timed(sql: postgres.Sql, text: string, values: (string | number)[]): Promise<number> {
  await sql.unsafe('begin')
  const [row] = await sql.unsafe(`explain (analyze, timing off, format json) ${text}`, values)
  await sql.unsafe('rollback')
  const [result] = row['QUERY PLAN']
  return result['Planning Time'] + result['Execution Time']
}

function report(medians: number[][]): void {
  const modes = Object.keys(MODES)
  const totals = medians.map((times) => times.reduce((total, ms) => total + ms))
  const row = (name: string, times: number[]): string => `| ${name} | ${times.map((ms) => ms.toFixed(2)).join(' | ')} |`
  console.log(`\nMedian ms of ${REPEATS}, load average ${loadavg()[0].toFixed(1)}\n| Query | ${modes.join(' | ')} |`)
  for (const [at, [name]] of QUERIES.entries())
    console.log(
      row(
        name,
        medians.map((times) => times[at]),
      ),
    )
  console.log(row('total', totals))
  for (const [mode, base] of [
    [1, 0],
    [2, 0],
    [2, 1],
  ]) {
    const slower = QUERIES.filter(
      (_, at) => medians[mode][at] > Math.max(medians[base][at] * SLOWER.ratio, medians[base][at] + SLOWER.ms),
    )
    console.log(
      `Slower with ${modes[mode]} than with ${modes[base]}: ${slower.map(([name]) => name).join(', ') || 'none'}`,
    )
  }
  if (totals[2] !== Math.min(...totals)) throw new Error('The full advisor was not the fastest')
}

await indexAdvisor()
