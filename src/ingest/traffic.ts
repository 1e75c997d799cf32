import type { Services } from '../services/services.ts'
import { addDenials, type DenialRow } from '../store/denials.ts'
import { addTraffic, type TrafficRow } from '../store/traffic.ts'
import { MINUTE } from '../values/duration.ts'
import { drain } from '../values/maps.ts'
import type { Tally } from '../writer/tally.ts'

const NO_ITEMS = { received: 0, created: 0, updated: 0, resolved: 0, unchanged: 0, ignored: 0 }
export const NO_TRAFFIC = { requests: 0, ...NO_ITEMS, rejected: 0 }
const ITEM_COUNTS = Object.keys(NO_ITEMS) as (keyof typeof NO_ITEMS)[]
const COUNTS = Object.keys(NO_TRAFFIC) as (keyof typeof NO_TRAFFIC)[]

/** Each source's counts gather in memory and are written by a job, so that counting costs a request no write. */
export class SourceTraffic {
  private readonly posts = new Map<string, TrafficRow>()
  private readonly denials = new Map<string, DenialRow>()
  /** The sources whose denials have been logged in this minute. */
  private logged = { minute: 0, sources: new Set<string>() }

  constructor(private readonly services: Services) {}

  /** A payload that was refused whole has no tally, and counts as one rejected item. */
  count(projectRef: string, source: string, lastReceivedAt: number, tally?: Tally): void {
    const row = this.rowOf(projectRef, source, lastReceivedAt)
    row.requests += 1
    row.rejected += tally?.rejected.length ?? 1
    if (tally) for (const count of ITEM_COUNTS) row[count] += tally[count]
  }

  /**
   * A sender that is refused for its token drops its alerts, and only its own log says so. Anybody can cause such a
   * refusal, so its trace is one row and one log line a minute for each source that exists, and never an issue.
   * `reason` must be our own words, with nothing of the request in it.
   */
  async countDenial(projectRef: string, source: string, reason: string): Promise<void> {
    const { catalog, clock, log } = this.services
    const project = await catalog.get(projectRef).catch(() => undefined)
    if (!project?.sources.has(source)) return
    const key = `${projectRef} ${source}`
    const lastAt = clock()
    this.denials.set(key, { projectRef, source, count: (this.denials.get(key)?.count ?? 0) + 1, lastAt, reason })
    const minute = Math.floor(lastAt / MINUTE)
    if (this.logged.minute !== minute) this.logged = { minute, sources: new Set() }
    if (this.logged.sources.has(key)) return
    this.logged.sources.add(key)
    log.warn({ project: projectRef, source, reason }, 'refused a sender for its credentials')
  }

  /** The denials of a failed write are dropped, since the next posts show them again. */
  async flush(): Promise<void> {
    const { store } = this.services
    if (this.denials.size > 0) await addDenials(store, drain(this.denials))
    const rows = drain(this.posts)
    if (rows.length === 0) return
    try {
      await addTraffic(store, rows)
    } catch (error) {
      for (const unwritten of rows) {
        const row = this.rowOf(unwritten.projectRef, unwritten.source, unwritten.lastReceivedAt)
        for (const count of COUNTS) row[count] += unwritten[count]
      }
      throw error
    }
  }

  private rowOf(projectRef: string, source: string, lastReceivedAt: number): TrafficRow {
    const key = `${projectRef} ${source}`
    const row = this.posts.get(key) ?? { projectRef, source, lastReceivedAt, ...NO_TRAFFIC }
    this.posts.set(key, row)
    row.lastReceivedAt = Math.max(row.lastReceivedAt, lastReceivedAt)
    return row
  }
}
