import { Refusal } from '../values/refusal.ts'
import type { Action } from './command.ts'
import { hasEnded } from './issue.ts'
import type { IssueEdit } from './issue-edit.ts'

/** Applies a person's action. Doing the same thing twice records nothing the second time. */
export function act(edit: IssueEdit, action: Action): Refusal | undefined {
  const { issue, now } = edit
  const { actor, reason } = action
  if (action.episode !== undefined && (action.episode !== issue.episode || hasEnded(issue.state))) {
    return new Refusal('conflict', 'the issue has ended since')
  }
  if ((action.kind === 'snooze' || action.kind === 'acknowledge') && hasEnded(issue.state)) {
    return new Refusal('conflict', `cannot ${action.kind} an issue that is ${issue.state}`)
  }
  switch (action.kind) {
    case 'resolve':
      if (issue.firing) edit.resolve('person', actor, reason)
      break
    case 'dismiss':
      if (issue.dismissedAt !== null) break
      issue.dismissedAt = now
      issue.snoozedUntil = null
      edit.record('dismissed', actor, reason)
      break
    case 'snooze':
      if (issue.snoozedUntil === action.until) break
      issue.snoozedUntil = action.until
      edit.record('snoozed', actor, reason, { snoozedUntil: action.until })
      break
    case 'acknowledge':
      if (issue.acknowledgedAt !== null) break
      issue.acknowledgedAt = now
      edit.record('acknowledged', actor, reason)
      break
    case 'reopen':
      reopen(edit, actor, reason)
      break
    case 'comment':
      edit.record('commented', actor, reason, { body: action.body })
  }
  return undefined
}

function reopen(edit: IssueEdit, actor: string, reason: string | null): void {
  const { issue } = edit
  issue.snoozedUntil = null
  if (issue.state === 'dismissed') {
    issue.dismissedAt = null
    edit.record('reopened', actor, reason)
  } else if (issue.state === 'snoozed') {
    edit.record('unsnoozed', actor, reason)
  } else if (issue.state === 'resolved') {
    // Prometheus repeats a resolve for 15 minutes. With a fresh start, those repeats are old news.
    issue.startedAt = edit.now
    edit.refire(actor, reason)
  }
}
