import type { Problem, Replica, Setup } from '../script.ts'
import type { Alert, Series } from './alert.ts'

const EVALUATION_MS = 15_000
const RESEND_DELAY_MS = 60_000
const LEASE_MS = 4 * RESEND_DELAY_MS
const RESOLVED_RETENTION_MS = 15 * 60_000

interface Active {
  startsAt: number
  resolvedAt?: number
  sentAt: number
}

/** One replica's rule evaluator, after `rules/alerting.go`. It never learns whether a push arrived. */
export class Prometheus {
  /** Changes when it comes back on another host. */
  host: string
  cutOffUntil = 0
  private downUntil = 0
  private evaluatesAt: number
  private readonly active = new Map<Series, Active>()
  private restorable = new Map<Series, Active>()
  private readonly overlooks = new Map<Problem, number>()

  constructor(
    readonly name: Replica,
    private readonly setup: Setup,
    now: number,
  ) {
    this.host = `prometheus-${name}`
    this.evaluatesAt = now + (name === 'a' ? 0 : 5000)
  }

  overlook(problem: Problem, until: number): void {
    this.overlooks.set(problem, until)
  }

  /** It forgets what fired, and so never resolves it. */
  restart(until: number, how: 'new start' | 'restored start' | 'new host'): void {
    this.downUntil = until
    this.restorable = new Map(how === 'restored start' ? this.active : [])
    this.active.clear()
    if (how === 'new host') this.host += '1'
  }

  /** What it pushes now, given what was firing at any time. */
  evaluate(now: number, firingAt: (at: number) => ReadonlySet<Series>): Alert[] {
    if (now < this.evaluatesAt) return []
    this.evaluatesAt += EVALUATION_MS
    if (now < this.downUntil) return []
    // An evaluation's time is a little before its push, and no two replicas have the same.
    const evaluatedAt = now - (this.name === 'a' ? 120 : 340)
    const firing = firingAt(now - (this.name === 'b' ? (this.setup.lag ?? 0) * 1000 : 0))
    const sees = (series: Series): boolean => firing.has(series) && now >= (this.overlooks.get(series.problem) ?? 0)

    for (const series of firing) {
      const known = this.active.get(series)
      if (!sees(series) || (known && known.resolvedAt === undefined)) continue
      const restored = this.restorable.get(series)
      const startsAt = restored && restored.resolvedAt === undefined ? restored.startsAt : evaluatedAt
      this.active.set(series, { startsAt, sentAt: 0 })
    }
    this.restorable.clear()

    const origin = `http://${this.setup.sharedOrigin ? 'prometheus' : this.host}.example.com:9090`
    const due: Alert[] = []
    for (const [series, alert] of this.active) {
      if (!sees(series)) alert.resolvedAt ??= evaluatedAt
      const { startsAt, resolvedAt, sentAt } = alert
      if (resolvedAt !== undefined && evaluatedAt - resolvedAt > RESOLVED_RETENTION_MS) this.active.delete(series)
      else if ((resolvedAt ?? 0) > sentAt || sentAt + RESEND_DELAY_MS < evaluatedAt) {
        alert.sentAt = evaluatedAt
        due.push({ series, startsAt, endsAt: resolvedAt ?? evaluatedAt + LEASE_MS, origin })
      }
    }
    return now < this.cutOffUntil ? [] : due
  }
}
