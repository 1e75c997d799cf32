import { Refusal } from '../values/refusal.ts'
import { act } from './actions.ts'
import type { Command, Effect, Transition } from './command.ts'
import { deferredExpiry, type Outage } from './downtime.ts'
import type { Issue } from './issue.ts'
import { IssueEdit } from './issue-edit.ts'
import { applyReport, openIssue } from './reporting.ts'

/** The actor of what the passing of time does. */
export const GATEWAY = 'gateway'

/** The whole lifecycle: what an issue becomes under one command, and what its history gains. Pure. */
export function transition(before: Issue | null, command: Command, now: number): Transition {
  if (before === null) return first(command, now)
  const edit = new IssueEdit({ ...before }, now)
  endSnooze(edit)
  const result = apply(edit, command)
  const { issue, events } = edit
  return result instanceof Refusal
    ? { issue, events, effect: 'ignored', refusal: result }
    : { issue, events, effect: result }
}

/** When the issue next needs a `wake` command. */
export function nextWake(issue: Issue, outages: readonly Outage[]): number | null {
  const expiry = issue.expiresAt === null ? null : deferredExpiry(issue.expiresAt, issue.lastSeen, outages)
  return earliest(expiry, issue.snoozedUntil)
}

export function earliest(a: number | null, b: number | null): number | null {
  return a === null || b === null ? (a ?? b) : Math.min(a, b)
}

function first(command: Command, now: number): Transition {
  if (command.kind !== 'report') {
    return { issue: null, events: [], effect: 'ignored', refusal: new Refusal('not_found', 'no such issue') }
  }
  if (command.finding.state === 'resolved') return { issue: null, events: [], effect: 'ignored' }
  const { issue, events } = openIssue(command, now)
  return { issue, events, effect: 'created' }
}

function apply(edit: IssueEdit, command: Command): Effect | Refusal {
  const { issue, now } = edit
  switch (command.kind) {
    case 'report':
      return applyReport(edit, command)
    case 'absent':
      if (!issue.firing || issue.observedAt > command.observedAt) return 'ignored'
      edit.resolve('absence', command.actor, 'absent from the latest snapshot')
      return 'resolved'
    case 'wake':
      if (issue.expiresAt === null || deferredExpiry(issue.expiresAt, issue.lastSeen, command.outages) > now) {
        return 'unchanged'
      }
      edit.resolve('expiry', GATEWAY, 'not reported again before it expired')
      return 'resolved'
    default:
      return act(edit, command) ?? (edit.events.length > 0 ? 'updated' : 'unchanged')
  }
}

function endSnooze(edit: IssueEdit): void {
  const { issue, now } = edit
  if (issue.snoozedUntil === null || issue.snoozedUntil > now) return
  issue.snoozedUntil = null
  if (issue.state === 'snoozed') edit.record('unsnoozed', GATEWAY, 'the snooze ran out')
}
