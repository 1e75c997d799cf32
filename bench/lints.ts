// npm run build && npx tsx bench/lints.ts [rounds]
import { spawnSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { loadavg } from 'node:os'
import { setTimeout as sleep } from 'node:timers/promises'
import postgres from 'postgres'
import { startPostgres } from '../test/support/programs.ts'
import { ADVISOR } from '../test/support/serve.ts'
import { median } from './rig.ts'

const SIZES = [1000, 3000, 10_000]
const TABLES_PER_TRANSACTION = 200

/**
 * Every table has an identity key, a foreign key and a grant to the API roles. Every other one also has an index on the
 * key, row level security and two policies; every tenth a view and a function.
 */
const tables = (from: number, to: number): string => `do $$ begin for n in ${from}..${to} loop
  execute format('create table t%s (id int generated always as identity primary key, parent int references t%s,
    owner uuid, token varchar(40))', n, greatest(1, n - 1));
  execute format('grant select on t%s to anon, authenticated', n);
  if n % 2 = 0 then
    execute format('create index on t%1$s (parent); alter table t%1$s enable row level security;
      create policy own on t%1$s to authenticated using (owner = auth.uid());
      create policy shared on t%1$s for select using (owner is null or owner = (select auth.uid()))', n);
  end if;
  if n % 10 = 0 then
    execute format('create view v%1$s as select id from t%1$s; grant select on v%1$s to anon;
      create function f%1$s() returns int language sql security definer as ''select 1''', n);
  end if;
end loop; end $$`

/** Times the whole `advisor lint` command, as an unprivileged role, on a catalog that was never analyzed and then is. */
async function bench(rounds: number): Promise<void> {
  const server = await startPostgres({ settings: { fsync: 'off', autovacuum: 'off' } })
  const sql = postgres(server.url, { max: 1, onnotice: () => {} })
  const url = server.url.replace('postgres@', 'linter@')
  const [{ pid }] = await sql`select split_part(pg_read_file('postmaster.pid'), E'\\n', 1) as pid`
  async function measure(size: number, statistics: string): Promise<object> {
    const runs: Timing[] = []
    for (let round = 0; round < rounds; round++) runs.push(await timeLint(url, pid))
    const middle = (key: keyof Timing): number => Number(median(runs.map((run) => run[key])).toFixed(1))
    const [findings, seconds, cpu] = [middle('findings'), middle('seconds'), middle('cpu')]
    return { tables: size, statistics, findings, seconds, 'CPU seconds': cpu, load: Math.round(loadavg()[0]) }
  }
  try {
    await sql.unsafe(`create role anon; create role authenticated; create role linter login;
      alter default privileges grant select on sequences to linter;
      create schema auth; create table auth.users (id uuid primary key);
      create function auth.uid() returns uuid language sql stable as 'select null::uuid'`)
    const results: object[] = []
    let made = 0
    for (const size of SIZES) {
      for (; made < size; made += TABLES_PER_TRANSACTION)
        await sql.unsafe(tables(made + 1, made + TABLES_PER_TRANSACTION))
      results.push(await measure(size, 'stale'))
    }
    await sql`analyze`
    console.table([...results, await measure(made, 'fresh')])
  } finally {
    await sql.end()
    await server.stop()
  }
}

interface Timing {
  seconds: number
  /** Of the command and its Postgres backend together. They take turns, so this is the time on an idle machine. */
  cpu: number
  findings: number
}

async function timeLint(url: string, postmaster: string): Promise<Timing> {
  const cpu = (): number => endedChildrenCpu('self') + endedChildrenCpu(postmaster)
  const [cpuBefore, start] = [cpu(), performance.now()]
  const run = spawnSync(process.execPath, [ADVISOR, 'lint', url, '--format', 'json'], { maxBuffer: 2 ** 28 })
  const seconds = (performance.now() - start) / 1000
  if (run.status !== 0) throw new Error(`advisor lint failed: ${run.stderr}`)
  // The backend counts only once it has ended.
  await sleep(1000)
  return { seconds, cpu: cpu() - cpuBefore, findings: JSON.parse(run.stdout.toString()).length }
}

function endedChildrenCpu(pid: string): number {
  const [user, system] = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ').slice(13, 15)
  return (Number(user) + Number(system)) / 100
}

await bench(Number(process.argv[2] ?? 3))
