import { readdirSync, readFileSync } from 'node:fs'
import { setTimeout as sleep } from 'node:timers/promises'
import { createVault } from '../src/config/vault.ts'
import { UNINDEXED } from '../src/store/search-index.ts'
import { hashToken } from '../src/values/access.ts'
import { waitFor } from '../test/support/programs.ts'
import { benchDocument, median, residentMb, startOnPostgres, startSink, type Workload, wrk } from './rig.ts'

const WORKLOADS: Workload[] = [
  { name: 'new, one a request', kind: 'new', size: 1 },
  { name: 'repeats, one a request', kind: 'repeat', size: 1 },
  { name: 'new, 64 a request', kind: 'new', size: 64 },
]
const TOKEN = 'bench-token'
const IDLE_SECONDS = 20
const TICKS_A_SECOND = 100

type Rig = Awaited<ReturnType<typeof startOnPostgres>>

/** Each with the bench's document and a token of its own. Through the API this would take minutes. */
async function addProjects({ sql }: Rig, count: number, document: object): Promise<void> {
  const vault = createVault('secret-key-for-tests')
  const rows = Array.from({ length: count }, (_, n) => ({
    ref: `p${n}`,
    sealed: vault.seal(JSON.stringify(document), `p${n}`),
    hash: hashToken(`${TOKEN}-${n}`),
  }))
  await sql`
    with r as (select * from json_to_recordset(${JSON.stringify(rows)}::text::json) r(ref text, sealed text, hash text)),
    p as (insert into advisor.projects (ref, created_at, revision, config_version) select ref, ${Date.now()}, ref, 1 from r),
    c as (insert into advisor.configs (project_ref, version, sealed, actor, created_at) select ref, 1, sealed, 'bench', ${Date.now()} from r)
    insert into advisor.tokens (id, project_ref, name, scopes, hash, created_at) select ref, ref, 'bench', '["ingest"]', hash, 0 from r`
  await sql`analyze advisor.projects, advisor.configs, advisor.tokens`
}

/** Of the gateway, and of every process of its Postgres. */
async function cpuSeconds({ sql, advisor }: Rig): Promise<number> {
  const stat = (pid: unknown): string[] => readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ')
  const [{ pid }] = await sql`select pg_backend_pid() as pid`
  const server = stat(pid)[1]
  let ticks = 0
  for (const each of readdirSync('/proc').filter((name) => /^\d+$/.test(name))) {
    try {
      const fields = stat(each)
      if (fields[1] === server || each === server || Number(each) === advisor.child.pid)
        ticks += fields.slice(11, 15).reduce((sum, field) => sum + Number(field), 0)
    } catch {
      // It ended after it was listed.
    }
  }
  return ticks / TICKS_A_SECOND
}

/** The same traffic to one project and spread over many, and then what the many cost while nothing happens. */
export async function manyProjects({ rounds, seconds, only, projects }): Promise<void> {
  const sink = await startSink()
  const document = benchDocument(sink.url)
  const rig = await startOnPostgres(document)
  try {
    await addProjects(rig, projects, document)
    const run = (workload: Workload, prefix: string, over: number, forSeconds = seconds) =>
      wrk(rig.alertsUrl, workload, TOKEN, prefix, forSeconds, over)
    // What follows a new project or a write, such as planning its checks or indexing, is neither the load nor idleness.
    // The counts by type leave the last few projects to whoever asks for the summary.
    const rested = async () => {
      await sleep(1000)
      await rig.advisor.api('GET', '/advisor/summary')
      const busy = `select from advisor.projects p where astir and (ref <> 'default' or ${UNINDEXED}) limit 1`
      return (await rig.sql.unsafe(busy)).length === 0
    }
    const atRest = () => waitFor(rested, 'every project to rest', 900_000)
    await atRest()
    // Until every project's document has been compiled and its repeated alert is known.
    for (const over of [1, projects])
      for (let sent = 0; sent < 2 * projects; ) sent += (await run(WORKLOADS[1], 'known', over, 2 * seconds)).alerts
    const table = {}
    for (const workload of WORKLOADS.filter(({ name }) => name.includes(only))) {
      const pairs = []
      for (let round = 0; round < rounds; round++) {
        const prefix = (side: string) => (workload.kind === 'new' ? `${side}${workload.size}.${round}` : 'known')
        pairs.push({ one: await run(workload, prefix('one'), 1), many: await run(workload, prefix('many'), projects) })
      }
      const ratios = pairs.map(({ one, many }) => many.rate / one.rate)
      table[workload.name] = {
        'one project': Math.round(median(pairs.map(({ one }) => one.rate))),
        [`${projects} projects`]: Math.round(median(pairs.map(({ many }) => many.rate))),
        'median ratio': median(ratios).toFixed(2),
        rounds: ratios.map((ratio) => ratio.toFixed(2)).join(' '),
        'resident MB': Math.round(residentMb(rig.advisor.child.pid)),
      }
    }
    console.table(table)

    await atRest()
    await rig.sql`vacuum analyze`
    await rig.sql`checkpoint`
    const before = await cpuSeconds(rig)
    await sleep(IDLE_SECONDS * 1000)
    const cores = ((await cpuSeconds(rig)) - before) / IDLE_SECONDS
    console.log(`idle, gateway and Postgres together: ${cores.toFixed(3)} cores`)
  } finally {
    await rig.stop()
    sink.stop()
  }
}
