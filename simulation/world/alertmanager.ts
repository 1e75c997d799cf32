import type { Problem, Setup } from '../script.ts'
import { type Alert, pushedForm, type Series } from './alert.ts'

const GROUP_WAIT_MS = 5000
const PEER_TIMEOUT_MS = 15_000

export interface Notification {
  problem: Problem
  firing: Alert[]
  resolved: Alert[]
  /** It is the lagging peer's, and repeats one that the gateway has taken. */
  isCopy: boolean
}

interface Group {
  alerts: Map<Series, Alert>
  flushesAt: number
  /** The last flush failed, and is being tried again. */
  retrying: boolean
}

/** A cluster that groups by alert name, after `provider/mem`, `dispatch` and the dedup stage of `notify`. */
export class Alertmanager {
  cutOffUntil = 0
  private readonly alerts = new Map<Series, Alert>()
  private readonly groups = new Map<Problem, Group>()
  private readonly log = new Map<Problem, Notification & { at: number }>()
  private readonly copies: { at: number; notification: Notification }[] = []
  private sent = 0

  constructor(private readonly setup: Setup) {}

  receive(pushed: readonly Alert[], now: number): void {
    for (const alert of pushed) {
      const merged = merge(this.alerts.get(alert.series), alert, now)
      this.alerts.set(alert.series, merged)
      const { problem } = alert.series
      const group = this.groups.get(problem) ?? { alerts: new Map(), flushesAt: now + GROUP_WAIT_MS, retrying: false }
      this.groups.set(problem, group)
      group.alerts.set(alert.series, merged)
    }
  }

  /** What it sends now. The caller says which were `taken`; the rest come again. */
  flush(now: number): Notification[] {
    const due: Notification[] = []
    for (const [problem, group] of this.groups) {
      if (now < group.flushesAt && !group.retrying) continue
      if (now >= group.flushesAt) group.flushesAt = now + (this.setup.groupInterval ?? 30) * 1000
      const alerts = [...group.alerts.values()]
      const firing = alerts.filter(({ endsAt }) => endsAt > now)
      const notification = { problem, firing, resolved: alerts.filter(({ endsAt }) => endsAt <= now), isCopy: false }
      group.retrying = this.isNews(notification, now)
      if (!group.retrying) this.forgetResolved(notification)
      else if (now >= this.cutOffUntil) due.push(notification)
    }
    while (this.copies[0] && this.copies[0].at <= now)
      due.push(...this.copies.splice(0, 1).map((each) => each.notification))
    return due
  }

  taken(notification: Notification, now: number): void {
    if (notification.isCopy) return
    this.log.set(notification.problem, { ...notification, at: now })
    this.forgetResolved(notification)
    if (this.setup.laggingPeer)
      this.copies.push({ at: now + PEER_TIMEOUT_MS, notification: { ...notification, isCopy: true } })
  }

  /** By the last notification that was taken. */
  firingSince(series: Series): number | undefined {
    return this.log.get(series.problem)?.firing.find((alert) => alert.series === series)?.startsAt
  }

  /** Any peer of a cluster may be the one that sends, so they take turns. */
  webhookOf({ problem, firing, resolved }: Notification): object {
    const alerts = [...firing, ...resolved].sort((a, b) => a.series.pod.localeCompare(b.series.pod))
    return {
      version: '4',
      groupKey: `{}:{alertname="${problem}"}`,
      status: firing.length > 0 ? 'firing' : 'resolved',
      receiver: 'advisor',
      externalURL: `http://alertmanager-${this.sent++ % 2}.example.com:9093`,
      alerts: alerts.map((alert) =>
        firing.includes(alert)
          ? { ...pushedForm(alert), status: 'firing', endsAt: '0001-01-01T00:00:00Z' }
          : { ...pushedForm(alert), status: 'resolved' },
      ),
    }
  }

  private isNews({ problem, firing, resolved }: Notification, now: number): boolean {
    const last = this.log.get(problem)
    if (!last) return firing.length > 0
    const hasNew = (alerts: Alert[], told: Alert[]): boolean =>
      alerts.some(({ series }) => !told.some((each) => each.series === series))
    if (hasNew(firing, last.firing)) return true
    if (firing.length === 0) return last.firing.length > 0
    return hasNew(resolved, last.resolved) || now - last.at > (this.setup.repeatInterval ?? 4 * 3600) * 1000
  }

  private forgetResolved({ problem, resolved }: Notification): void {
    const group = this.groups.get(problem)
    if (!group) return
    group.retrying = false
    for (const { series } of resolved) group.alerts.delete(series)
    if (group.alerts.size === 0) this.groups.delete(problem)
  }
}

/** Alerts that overlap keep the earliest start. The younger says whether it fires, so replicas that disagree flap. */
function merge(old: Alert | undefined, alert: Alert, now: number): Alert {
  const isWithin = (at: number): boolean => old !== undefined && at > old.startsAt && at < old.endsAt
  if (!old || !(isWithin(alert.startsAt) || isWithin(alert.endsAt))) return alert
  const keepsEnd = old.endsAt > alert.endsAt && (alert.endsAt > now || old.endsAt <= now)
  return { ...alert, startsAt: Math.min(old.startsAt, alert.startsAt), endsAt: keepsEnd ? old.endsAt : alert.endsAt }
}
