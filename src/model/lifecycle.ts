import { Refusal } from '../values/refusal.ts'
import { act } from './actions.ts'
import { claimsOf, isLive } from './claim.ts'
import { lapsesAt } from './claiming.ts'
import type { Command, Copy, Effect, Transition } from './command.ts'
import { follow } from './copy.ts'
import type { Outage } from './downtime.ts'
import { applyAbsence, applyLapses } from './ending.ts'
import type { Issue } from './issue.ts'
import { GATEWAY, IssueEdit } from './issue-edit.ts'
import { applyPutOff, applyReport, openIssue } from './reporting.ts'

export { GATEWAY }

/** The whole lifecycle: what an issue becomes under one command, and what its history gains. Pure. */
export function transition(before: Issue | null, command: Command, now: number): Transition {
  if (command.kind === 'copy') return follow(before, command, now)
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
  let next = issue.snoozedUntil
  if (issue.expiresAt === null && !issue.leases && !issue.claims?.[0]?.doubted) return next
  for (const claim of claimsOf(issue))
    if (isLive(claim))
      next = earliest(earliest(next, lapsesAt(claim, outages)), issue.firing ? null : (claim.putOffUntil ?? null))
  return next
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

function apply(edit: IssueEdit, command: Exclude<Command, Copy>): Effect | Refusal {
  switch (command.kind) {
    case 'report':
      return applyReport(edit, command)
    case 'absent':
      return applyAbsence(edit, command.actor, command.observedAt, command.gone)
    case 'outcome':
      return 'unchanged'
    case 'wake': {
      const effect = applyLapses(edit, command.outages)
      applyPutOff(edit)
      return effect
    }
    default:
      return act(edit, command) ?? (edit.events.length > 0 ? 'updated' : 'unchanged')
  }
}

function endSnooze(edit: IssueEdit): void {
  const { issue, now } = edit
  if (issue.snoozedUntil !== null && issue.snoozedUntil <= now) edit.lift(GATEWAY, 'the snooze ran out')
}
