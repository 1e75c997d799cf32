import { Refusal } from '../values/refusal.ts'
import type { Action } from './command.ts'
import type { Draft } from './draft.ts'
import { hasEnded } from './issue.ts'

/** Applies a person's action. Doing the same thing twice records nothing the second time. */
export function act(draft: Draft, action: Action): Refusal | undefined {
  const { issue, now } = draft
  const { actor, reason } = action
  if (action.episode !== undefined && (action.episode !== issue.episode || hasEnded(issue.state))) {
    return new Refusal('conflict', 'the issue has ended since')
  }
  if ((action.kind === 'snooze' || action.kind === 'acknowledge') && hasEnded(issue.state)) {
    return new Refusal('conflict', `cannot ${action.kind} an issue that is ${issue.state}`)
  }
  switch (action.kind) {
    case 'resolve':
      if (issue.firing) draft.resolve('person', actor, reason)
      break
    case 'dismiss':
      if (issue.dismissedAt !== null) break
      issue.dismissedAt = now
      issue.snoozedUntil = null
      draft.record('dismissed', actor, reason)
      break
    case 'snooze':
      if (issue.snoozedUntil === action.until) break
      issue.snoozedUntil = action.until
      draft.record('snoozed', actor, reason, { snoozedUntil: action.until })
      break
    case 'acknowledge':
      if (issue.acknowledgedAt !== null) break
      issue.acknowledgedAt = now
      draft.record('acknowledged', actor, reason)
      break
    case 'reopen':
      reopen(draft, actor, reason)
      break
    case 'comment':
      draft.record('commented', actor, reason, { body: action.body })
  }
  return undefined
}

function reopen(draft: Draft, actor: string, reason: string | null): void {
  const { issue } = draft
  issue.snoozedUntil = null
  if (issue.state === 'dismissed') {
    issue.dismissedAt = null
    draft.record('reopened', actor, reason)
  } else if (issue.state === 'snoozed') {
    draft.record('unsnoozed', actor, reason)
  } else if (issue.state === 'resolved') {
    // Prometheus repeats a resolve for 15 minutes. With a fresh start, those repeats are old news.
    issue.startedAt = draft.now
    draft.refire(actor, reason)
  }
}
