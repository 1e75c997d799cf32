import { setTimeout as sleep } from 'node:timers/promises'
import type postgres from 'postgres'
import type { Gateway } from '../../app/gateway.ts'
import type { Job } from '../../services/job.ts'
import { MINUTE } from '../../values/duration.ts'
import { startJobs } from '../job-loops.ts'
import { pooledReplacer, readOnlyConnectionsJob } from '../read-only-connections.ts'

/** Cloudflare ends a cron run after 15 minutes. */
const LONGEST_OVERTIME_MS = 12 * MINUTE
const GLANCE_MS = 100
/** Enough for a pool of a hundred. */
const MOST_ROUNDS = 20

/** Hyperdrive's connections outlive an invocation, and a run that is given a read-only one fails before its jobs start. */
export async function dropReadOnlySessions(sql: postgres.Sql): Promise<void> {
  const replace = pooledReplacer(sql)
  // Any other fault is left for the start to report.
  for (let round = 0; round < MOST_ROUNDS && (await replace().catch(() => false)); round++);
}

/**
 * Runs every job as Node does, for `pollMs` and then for as long as any has work undone. Without that overtime, a
 * check that outlasts a minute would be cut short every time. The next cron run overlaps it as a replica would.
 */
export async function runJobs(gateway: Gateway, pollMs: number): Promise<void> {
  const { clock, store, log } = gateway
  const jobs = [...gateway.jobs, readOnlyConnectionsJob(pooledReplacer(store.sql), log, 'dispatch')]
  // Each counts as unfinished until it has run once.
  const unfinished = new Set(jobs)
  const watched = (job: Job): Job => ({
    ...job,
    async run() {
      let more = false
      try {
        more = (await job.run()) === true
        return more
      } finally {
        if (more) unfinished.add(job)
        else unfinished.delete(job)
      }
    },
  })

  const stop = startJobs(gateway, jobs.map(watched))
  await sleep(pollMs)
  const deadline = clock() + LONGEST_OVERTIME_MS
  while (unfinished.size > 0 && clock() < deadline) await sleep(GLANCE_MS)
  await stop()
}
