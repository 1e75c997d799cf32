import type { Writer } from '../ingest/writer.ts'
import type { Services } from '../services.ts'
import { dueIssues, listIssues } from '../store/issues.ts'
import { advanceReroute, projectsToReroute } from '../store/projects.ts'
import { releasedIssues } from '../store/relations.ts'
import { listOutages } from '../store/uptime.ts'

const BATCH_ISSUES = 1000

/** Wakes issues: for an expiry, the end of a snooze or a hold, or a change of rules. Waking one twice does no harm. */
export class Timers {
  constructor(
    private readonly services: Services,
    private readonly writer: Writer,
    private readonly outageAfterMs: number,
  ) {}

  async ringDue(): Promise<boolean> {
    const { store, clock } = this.services
    const due = [...(await dueIssues(store, clock(), BATCH_ISSUES)), ...(await releasedIssues(store, BATCH_ISSUES))]
    await everyOne(due.map(({ projectRef, ids }) => this.wake(projectRef, ids)))
    return due.some(({ ids }) => ids.length === BATCH_ISSUES)
  }

  /** A new rule applies to what is already open, so nobody misses a page by fixing their rules late. */
  async reroute(): Promise<boolean> {
    const { store } = this.services
    const unfinished = await everyOne(
      (await projectsToReroute(store)).map(async (row) => {
        const issues = await listIssues(store, row.ref, { states: ['open'] }, row.rerouteBefore ?? 0, BATCH_ISSUES)
        await this.wake(
          row.ref,
          issues.map(({ id }) => id),
        )
        const next = issues[BATCH_ISSUES - 1]?.openedSeq ?? null
        await advanceReroute(store, row, next)
        return next !== null
      }),
    )
    return unfinished.includes(true)
  }

  private async wake(projectRef: string, ids: string[]): Promise<void> {
    const outages = await listOutages(this.services.store, this.services.clock(), this.outageAfterMs)
    await this.writer.submit(projectRef, { commands: ids.map((issueId) => ({ kind: 'wake', issueId, outages })) })
  }
}

/** Like Promise.all, but fails only when every project has had its turn. */
async function everyOne<T>(work: Promise<T>[]): Promise<T[]> {
  await Promise.allSettled(work)
  return Promise.all(work)
}
