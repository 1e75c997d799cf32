import { connect } from '../src/runtime/connect.ts'
import type { Advisor } from '../test/support/serve.ts'

const WAITING = `
  select project_ref, destination, count(*)::int as pending, count(*) filter (where parked)::int as parked,
    max(attempts) as attempts, (min(due_at) - $1) / 1000 as "first due in s", (max(due_at) - $1) / 1000 as "last due in s",
    max(log -> -1 ->> 'error') as error
  from advisor.deliveries where status = 'pending' group by 1, 2`

const SESSIONS = `
  select pid, state, wait_event, pg_blocking_pids(pid)::text as "blocked by",
    extract(epoch from now() - xact_start)::int as "open for s", left(regexp_replace(query, '\\s+', ' ', 'g'), 80) as query
  from pg_stat_activity where xact_start < now() - interval '1 second' and backend_type = 'client backend'`

/** What holds up an outbox that does not empty. Such a fault is rare, so the run that meets it must explain it. */
export async function describeStall(databaseUrl: string | undefined, replicas: Advisor[]): Promise<string> {
  const lines = replicas.flatMap((replica) => [`${replica.url}:`, ...replica.output().trim().split('\n').slice(-3)])
  if (databaseUrl) {
    const sql = connect(databaseUrl)
    const rows = await Promise.all([sql.unsafe(WAITING, [Date.now()]), sql.unsafe(SESSIONS)]).finally(() => sql.end())
    lines.push(...rows.flat().map((row) => JSON.stringify(row)))
  }
  return lines.map((line) => line.slice(0, 300)).join('\n')
}
