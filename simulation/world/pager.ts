import { createHmac } from 'node:crypto'
import { covers, type Moment, type Urgency } from '../judge.ts'
import type { PagerFault } from '../script.ts'
import type { Webhook } from '../subject.ts'

export const SIGNING_SECRET = 'signing-secret-of-the-simulation'
export const MISTYPED_KEY = 'x'.repeat(31)
const LATE_MS = 30_000
const FAILURES: Partial<Record<PagerFault, number>> = { refuses: 400, 'is down': 503, throttles: 429 }

const AGENTS = {
  person: { id: 'PU1', type: 'user_reference', summary: 'Ana' },
  gateway: { id: 'PI1', type: 'inbound_integration_reference' },
  pager: null,
}

export interface PagerEvent {
  routing_key: string
  event_action: 'trigger' | 'acknowledge' | 'resolve'
  dedup_key: string
  payload?: { severity: string; class: string; source: string }
}

export interface Incident {
  id: string
  routingKey: string
  dedupKey: string
  type: string
  source: string
  /** Fixed when it opens. */
  urgency: Urgency
  status: 'triggered' | 'acknowledged' | 'resolved'
}

export interface Change {
  incident: Incident
  to: 'acknowledged' | 'unacknowledged' | 'resolved'
  by: keyof typeof AGENTS
  at: number
}

/** PagerDuty's Events API v2, and the incidents behind it. */
export class Pager {
  readonly incidents: Incident[] = []
  /** What its webhook has yet to tell. */
  readonly changes: Change[] = []
  private readonly unresolved = new Map<string, Incident>()
  private readonly faults = new Map<PagerFault, number>()
  private readonly late: { at: number; event: PagerEvent }[] = []

  suffer(fault: PagerFault, until: number): void {
    this.faults.set(fault, Math.max(until, this.faults.get(fault) ?? 0))
  }

  /** Whether it turns every event away. */
  rejects(now: number): number | undefined {
    for (const [fault, until] of this.faults) if (now < until && FAILURES[fault]) return FAILURES[fault]
    return undefined
  }

  isFailing(now: number): boolean {
    return this.rejects(now) !== undefined || this.has('times out after applying', now)
  }

  receive(event: PagerEvent, now: number): number | 'timeout' {
    const status = this.rejects(now) ?? (event.routing_key === MISTYPED_KEY ? 400 : 202)
    if (status !== 202) return status
    // A trigger is never the late one: no sender could keep its own resolve from overtaking that.
    if (event.event_action !== 'trigger' && this.has('applies ends late', now))
      this.late.push({ at: now + LATE_MS, event })
    else this.apply(event, now)
    return this.has('times out after applying', now) ? 'timeout' : status
  }

  catchUp(now: number): void {
    while (this.late[0] && this.late[0].at <= now)
      for (const { event } of this.late.splice(0, 1)) this.apply(event, now)
  }

  change(incident: Incident, to: Change['to'], by: Change['by'], at: number): void {
    incident.status = to === 'unacknowledged' ? 'triggered' : to
    if (to === 'resolved') this.unresolved.delete(`${incident.routingKey} ${incident.dedupKey}`)
    this.changes.push({ incident, to, by, at })
  }

  private has(fault: PagerFault, now: number): boolean {
    return now < (this.faults.get(fault) ?? 0)
  }

  /** A trigger joins the incident that is open under its key, and anything else is dropped if there is none. */
  private apply({ routing_key, dedup_key, event_action, payload }: PagerEvent, now: number): void {
    const key = `${routing_key} ${dedup_key}`
    const known = this.unresolved.get(key)
    if (event_action === 'trigger' && payload && !known) {
      const incident: Incident = {
        id: `Q${this.incidents.length}`,
        routingKey: routing_key,
        dedupKey: dedup_key,
        type: payload.class,
        source: payload.source,
        urgency: payload.severity === 'critical' ? 'critical' : 'warning',
        status: 'triggered',
      }
      this.incidents.push(incident)
      this.unresolved.set(key, incident)
    }
    if (event_action === 'acknowledge' && known?.status === 'triggered')
      this.change(known, 'acknowledged', 'gateway', now)
    if (event_action === 'resolve' && known) this.change(known, 'resolved', 'gateway', now)
  }
}

/** What someone on call at one service sees of a problem's incidents, having seen that many of them before. */
export function sightOf(
  incidents: readonly Incident[],
  seen: number,
  routingKey: string,
): Pick<Moment, 'ringing' | 'open' | 'rang'> {
  let ringing: Urgency | null = null
  for (const { status, urgency, routingKey: service } of incidents)
    if (status === 'triggered' && service === routingKey && !covers(ringing, urgency)) ringing = urgency
  const open = incidents.some(({ status }) => status !== 'resolved')
  return { ringing, open, rang: incidents.slice(seen).map(({ urgency }) => urgency) }
}

/** The signed v3 webhook. */
export function webhookOf({ incident, to, by, at }: Change): Webhook {
  const event = {
    id: `${incident.id}-${to}-${at}`,
    event_type: `incident.${to}`,
    resource_type: 'incident',
    occurred_at: new Date(at).toISOString(),
    agent: AGENTS[by],
    data: { id: incident.id, type: 'incident', incident_key: incident.dedupKey, resolve_reason: null },
  }
  const body = JSON.stringify({ event })
  const signature = createHmac('sha256', SIGNING_SECRET).update(body).digest('hex')
  return { body, headers: { 'content-type': 'application/json', 'x-pagerduty-signature': `v1=${signature}` } }
}
