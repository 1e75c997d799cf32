import type { EventData, EventKind, IssueEvent } from './event.ts'
import { hasEnded, type Issue, type Resolver, stateOf } from './issue.ts'

/** A private copy of an issue while one command is applied, with the events that the command records. */
export class IssueEdit {
  readonly events: IssueEvent[] = []

  constructor(
    readonly issue: Issue,
    readonly now: number,
  ) {}

  /** Records an event for the facts just changed, and starts a new episode if they opened the issue. */
  record(kind: EventKind, actor: string, reason: string | null = null, data: EventData | null = null): void {
    const { issue, now } = this
    const state = stateOf(issue)
    if (hasEnded(issue.state) && !hasEnded(state)) {
      issue.episode += 1
      issue.openedAt = now
      issue.acknowledgedAt = null
    }
    issue.state = state
    this.events.push({ kind, at: now, actor, reason, state, severity: issue.severity, episode: issue.episode, data })
  }

  resolve(by: Resolver, actor: string, reason: string | null): void {
    Object.assign(this.issue, { firing: false, resolvedAt: this.now, resolvedBy: by, expiresAt: null })
    this.record('resolved', actor, reason, by === 'expiry' || by === 'absence' ? { resolvedBy: by } : null)
  }

  refire(actor: string, reason: string | null): void {
    Object.assign(this.issue, { firing: true, resolvedAt: null, resolvedBy: null, recordedAt: this.now })
    this.record('reopened', actor, reason)
  }
}
