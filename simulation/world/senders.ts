import type { Urgency } from '../judge.ts'
import type { Problem, Setup } from '../script.ts'
import { INGEST_LIMIT, type Project } from '../subject.ts'
import { type Alert, pushedForm, type Series, seriesOf, typeOf } from './alert.ts'
import { Alertmanager, type Notification } from './alertmanager.ts'
import { Blindness } from './blindness.ts'
import type { Course } from './course.ts'
import { Prometheus } from './prometheus.ts'

/** The gateway learns that it has stopped refusing only when a sender next tries. */
const NEXT_TRY_MS = 90_000

/** Carries what the senders say to the gateway, and notes what it took. */
export class Senders {
  readonly replicas: Prometheus[]
  readonly alertmanager: Alertmanager
  readonly blindness: Blindness
  private readonly history: { at: number; firing: ReadonlySet<Series> }[] = []
  private jobReported: Urgency | undefined
  private refusing = { until: 0, forMs: 0 }

  constructor(
    private readonly setup: Setup,
    private readonly project: Project,
    private readonly courses: Record<Problem, Course>,
    now: number,
  ) {
    this.replicas = (setup.pair ? (['a', 'b'] as const) : (['a'] as const)).map(
      (name) => new Prometheus(name, setup, now),
    )
    this.alertmanager = new Alertmanager(setup)
    this.blindness = new Blindness(setup.road !== undefined)
  }

  /** After a problem has really changed. */
  notice(now: number): void {
    const alerting = Object.values(this.courses).filter(({ problem }) => problem !== 'job')
    this.history.push({ at: now, firing: new Set(alerting.flatMap(({ series }) => series)) })
  }

  /** Another sender uses up the project's allowance for that long. */
  async flood(seconds: number, now: number): Promise<void> {
    const findings = Array(INGEST_LIMIT * (seconds + 10)).fill({
      type: 'flood',
      fingerprint: 'flood',
      state: 'resolved',
    })
    if (!(await this.project.report('native', findings))) return
    const forMs = seconds * 1000 + NEXT_TRY_MS
    this.refusing = { until: now + forMs, forMs: this.refusing.forMs + forMs }
    for (const { testimony } of Object.values(this.courses)) testimony.postpone(forMs, now)
  }

  *send(now: number): Generator<Promise<void>> {
    const firingAt = (at: number): ReadonlySet<Series> =>
      this.history.findLast((each) => each.at <= at)?.firing ?? new Set()
    for (const replica of this.replicas) {
      const alerts = replica.evaluate(now, firingAt)
      if (alerts.length === 0) continue
      if (this.setup.road) this.alertmanager.receive(alerts, now)
      if (this.setup.road !== 'alertmanager') yield this.push(replica, alerts, now)
    }
    for (const notification of this.alertmanager.flush(now)) yield this.notify(notification, now)
    if (this.courses.job.urgency !== this.jobReported) yield this.reportJob(now)
  }

  private async push({ name, host }: Prometheus, alerts: Alert[], now: number): Promise<void> {
    const sender = this.setup.sharedOrigin ? name : host
    const taken = await this.project.report('prometheus', alerts.map(pushedForm))
    if (taken) this.blindness.pushed(now)
    const delayMs = now < this.refusing.until ? this.refusing.forMs : 0
    // One request is one statement, so what ends in it leaves no gap before what fires in it.
    for (const alert of alerts.toSorted((a, b) => b.endsAt - a.endsAt)) {
      const { testimony } = this.courses[alert.series.problem]
      if (taken) testimony.pushed(sender, alert, delayMs, now)
      else testimony.refused(sender, alert, now)
    }
  }

  private async notify(notification: Notification, now: number): Promise<void> {
    if (!(await this.project.report('alertmanager', this.alertmanager.webhookOf(notification)))) return
    this.alertmanager.taken(notification, now)
    const { problem, firing, resolved, isCopy } = notification
    const { testimony } = this.courses[problem]
    for (const alert of firing) {
      // A copy says nothing of its own. One of what has since resolved has its own resolve at most 10 seconds behind.
      const startsAt = isCopy ? this.alertmanager.firingSince(alert.series) : alert.startsAt
      if (startsAt) testimony.told('alertmanager', { ...alert, startsAt }, this.setup.road !== 'both', now)
    }
    for (const alert of resolved) {
      // A copy's resolve from before what now fires is corrected by the next copy. Any other reads as news.
      const isOld = alert.endsAt < (testimony.find('alertmanager', alert.series)?.startsAt ?? 0)
      if (!isCopy || !isOld) testimony.resolved(alert, now)
    }
  }

  /** A program that reports each change, until it is taken. */
  private async reportJob(now: number): Promise<void> {
    const { urgency, testimony } = this.courses.job
    const news = urgency ? { severity: urgency === 'critical' ? 'ERROR' : 'WARN' } : { state: 'resolved' }
    if (!(await this.project.report('native', { type: typeOf('job'), fingerprint: 'nightly', ...news }))) return
    if (urgency) testimony.told('job', { series: seriesOf('job', '', urgency), startsAt: now }, true, now)
    if (this.jobReported) testimony.ended('job', seriesOf('job', '', this.jobReported))
    this.jobReported = urgency
  }
}
