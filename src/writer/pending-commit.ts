import type { Project } from '../config/project.ts'
import type { Command } from '../model/command.ts'
import { deliveryId, soonestFallbackMs } from '../model/delivery.ts'
import { hasEnded } from '../model/issue.ts'
import { earliest, nextWake, transition } from '../model/lifecycle.ts'
import { rankOf } from '../model/severity.ts'
import { type IssueView, issueView } from '../model/views.ts'
import type { Decision, RecordedDecision, Sent } from '../routing/audience.ts'
import type { NumberedEvent } from '../routing/episode.ts'
import { currentAudience } from '../routing/format-1.ts'
import type { Context } from '../routing/holds.ts'
import { Concerns } from '../routing/incident/concerns.ts'
import { withOutcome } from '../routing/outcomes.ts'
import { route } from '../routing/route.ts'
import type { Changes, NewDelivery } from '../store/changes.ts'
import type { EventRow } from '../store/events.ts'
import type { ProjectRow } from '../store/projects.ts'
import type { Store } from '../store/store.ts'
import type { StoredIssue } from '../store/transitions.ts'
import { sizeOf } from '../values/size.ts'
import type { Result } from './batch.ts'
import { advanceGroups } from './groups.ts'

/** Takes one batch through the lifecycle and routing in memory, and gathers all that must be committed together. */
export class PendingCommit {
  private readonly unwritten = new Map<string, Changes['issues'][number]>()
  private readonly events: EventRow[] = []
  private readonly deliveries: NewDelivery[] = []
  /** The destinations that it has queued something for. */
  readonly lanes = new Set<string>()
  readonly counters: Changes['counters']
  private readonly concerns = new Concerns()

  constructor(
    private readonly project: Project,
    row: ProjectRow,
    private readonly issues: Map<string, StoredIssue>,
    private readonly context: Context,
    private readonly publicUrl: string,
  ) {
    this.counters = { eventSeq: row.eventSeq, deliverySeq: row.deliverySeq, counts: { ...row.counts } }
  }

  apply(command: Command): Result {
    const before = this.issues.get(command.issueId)
    const { issue, events, effect, refusal } = transition(before ?? null, command, this.context.now)
    if (!issue) {
      this.concerns.offer(command)
      return { effect, refusal }
    }

    // The lifecycle returns its own copy, which already has these fields unless the issue is new.
    const after = issue as StoredIssue
    if (!before) Object.assign(after, { openedSeq: 0, audience: null, decideAt: null, wakeAt: null })
    else after.audience = currentAudience(before, this.context.policy)
    // An end that was due goes out before a refire, however late its timer is.
    if (before && events.length > 0 && hasEnded(before.state) && (before.decideAt ?? Infinity) <= this.context.now)
      this.routeAs(before, after)
    const outcome = command.kind === 'report' || refusal ? undefined : command.outcome
    if (outcome && after.audience) after.audience = withOutcome(after.audience, outcome)
    // Resolving what is already resolved records nothing, but a person has spoken, so an end that is held goes now.
    if (command.kind === 'resolve' && !refusal && events.length === 0)
      this.routeAs({ ...after, resolvedBy: 'person' }, after)
    let episode = before?.episode ?? 0
    const recorded: EventRow[] = []
    for (const event of events) {
      const seq = ++this.counters.eventSeq
      if (event.episode !== episode) after.openedSeq = seq
      episode = event.episode
      // Spelled out, because spreading the event costs more than the rest of this together.
      const { kind, at, actor, reason, state, severity, data } = event
      const { version: configVersion } = this.project
      const row: EventRow = {
        kind,
        at,
        actor,
        reason,
        state,
        severity,
        episode,
        data,
        seq,
        issueId: after.id,
        configVersion,
        decisions: null,
      }
      row.decisions = this.route(after, row)
      recorded.push(row)
    }
    if (events.length === 0 && (command.kind === 'wake' || outcome || after.shapeDigest !== before?.shapeDigest)) {
      this.route(after, null)
    }
    after.wakeAt = earliest(nextWake(after, command.kind === 'wake' ? command.outages : []), after.decideAt)

    this.events.push(...recorded)
    this.issues.set(after.id, after)
    this.unwritten.set(after.id, { before: (this.unwritten.get(after.id) ?? { before }).before, after })
    if (before) this.count(before, -1)
    this.count(after, 1)
    const isAction = 'reason' in command
    return { effect, issueId: after.id, issue: isAction ? after : undefined, events: recorded, refusal }
  }

  /** Whether `advanceGroups` has anything to do. */
  get concernsGroups(): boolean {
    return this.concerns.groups.size > 0
  }

  /** What has changed since the last call. */
  takeChanges(): Changes {
    const issues = [...this.unwritten.values()]
    this.unwritten.clear()
    const [events, deliveries] = [this.events.splice(0), this.deliveries.splice(0)]
    return { projectRef: this.project.ref, issues, events, deliveries, counters: this.counters }
  }

  /** Routes the issue as `seen`, and keeps the outcome with the issue as it is. */
  private routeAs(seen: StoredIssue, issue: StoredIssue): void {
    const copy = { ...seen, audience: issue.audience }
    this.route(copy, null)
    issue.audience = copy.audience
    issue.decideAt = copy.decideAt
  }

  private route(issue: StoredIssue, event: NumberedEvent | null): RecordedDecision[] | null {
    const { audience, decisions, decideAt, touches } = route(issue, event, issue.audience, this.context)
    // Most wakes change nothing, and an issue is rewritten only if a field is replaced.
    if (event || JSON.stringify(audience) !== JSON.stringify(issue.audience)) issue.audience = audience
    issue.decideAt = decideAt
    if (touches.length > 0) this.concerns.note(issue, event, touches, this.context)
    let view: IssueView | undefined
    let bytes = 0
    for (const decision of decisions) {
      if (decision.held !== undefined) continue
      view ??= issueView(issue, this.project.ref, this.publicUrl)
      bytes ||= JSON.stringify([view, event?.reason, event?.data]).length
      this.queue(decision, view, decision.eventSeq ?? event?.seq ?? issue.openedSeq, bytes)
    }
    return decisions.length > 0 ? decisions.map(toRecord) : null
  }

  /** Queues the messages of the groups that are due, and calls `send` whenever there are some to take. */
  async advanceGroups(tx: Store, send: () => Promise<void>): Promise<void> {
    for await (const messages of advanceGroups(tx, this.project, this.concerns, this.context.now, this.publicUrl)) {
      for (const message of messages) {
        const { view, about, event } = message
        this.queue(message, view, 0, sizeOf([view, about])).group = { ...about, event }
      }
      await send()
    }
  }

  private queue(decision: Sent, issue: IssueView, eventSeq: number, bytes: number): NewDelivery {
    const { now } = this.context
    const seq = ++this.counters.deliverySeq
    const destination = this.project.destinations.get(decision.destination)
    const fallback = destination?.fallback
    const delivery: NewDelivery = {
      seq,
      id: deliveryId(seq),
      issueId: issue.id,
      eventSeq,
      episode: decision.line.episode,
      incident: decision.line.incident,
      destination: decision.destination,
      configVersion: destination ? this.project.version : decision.version,
      rule: decision.rule,
      role: decision.role,
      rank: rankOf(issue.severity),
      note: decision.note,
      groupKey: decision.group?.key,
      groupedBy: decision.group?.by,
      createdAt: now,
      dueAt: now,
      reviewAt: decision.role === 'open' && fallback ? now + soonestFallbackMs(decision.line, fallback.afterMs) : null,
      bytes,
      issue,
    }
    this.deliveries.push(delivery)
    this.lanes.add(decision.destination)
    return delivery
  }

  private count({ state, severity }: StoredIssue, change: number): void {
    const key = `${state}:${severity}`
    this.counters.counts[key] = (this.counters.counts[key] ?? 0) + change
  }
}

function toRecord(decision: Decision): RecordedDecision {
  return decision.held === undefined ? { destination: decision.destination, rule: decision.rule } : decision
}
