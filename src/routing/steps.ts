import type { EventKind } from '../model/event.ts'
import type { State } from '../model/finding.ts'
import { hasEnded, type Issue } from '../model/issue.ts'
import { formatDuration } from '../values/duration.ts'
import type { Audience, Hold, Listener, Send } from './audience.ts'
import { type NumberedEvent, settlesAt } from './course.ts'
import { delayHold, readiest, type Surroundings, selfReport, suppression, windowHold } from './holds.ts'
import type { Recipient } from './policy.ts'
import type { Rule } from './rule.ts'

/** One listener's turn in the routing of one issue. The listener and the audience are routing's own copies. */
export interface Turn {
  issue: Issue
  event: NumberedEvent | null
  /** The event's, which the issue may already have left behind. */
  state: State
  audience: Audience
  listener: Listener
  /** The matching rules that name it. None once they have changed or stopped matching. */
  rules: readonly Rule[]
  /** Absent once the destination is removed. */
  recipient: Recipient | undefined
  world: Surroundings
}

export type Step = Send | Hold

export function asksFor({ events }: Pick<Listener, 'events'>, kind: EventKind): boolean {
  return events?.includes(kind) ?? true
}

/** What a person does is never held: they expect to see it take effect. */
export function endedByPerson({ state, issue }: Turn): boolean {
  return state === 'dismissed' || (state === 'resolved' && issue.resolvedBy === 'person')
}

/** What would bring a listener in line with the issue now, or why that must wait. */
export function nextStep(turn: Turn): Step | undefined {
  if (hasEnded(turn.state)) return turn.listener.told ? ending(turn) : undefined
  return turn.listener.told ? catchingUp(turn) : opening(turn)
}

function flappingNote({ world }: Turn): Send['note'] {
  const quiet = formatDuration(world.policy.flapping?.within ?? 0)
  return {
    kind: 'flapping',
    text: `It keeps resolving and firing again. Changes are held until it is steady for ${quiet}.`,
  }
}

function releasedNote({ held }: Listener): Send['note'] {
  return held?.muted ? { kind: 'released', text: `It was held back until now (${held.why}).` } : undefined
}

function opening(turn: Turn): Step | undefined {
  const { issue, event, audience, listener, rules, recipient, world } = turn
  if (turn.state !== 'open' || issue.state !== 'open') return listener.held && { why: `the issue is ${issue.state}` }
  // An update can open an incident too, and then the destination must be counted as told.
  if (event && recipient?.holdsIncidents && asksFor(listener, event.kind)) listener.missed = event.seq
  const openers = rules.filter((rule) => asksFor(rule, issue.episode === 1 ? 'created' : 'reopened'))
  const { rule, hold } = readiest(
    openers.length > 0 ? openers : rules,
    (each) => delayHold(each, audience, world.now) ?? windowHold(each, world.policy, world.now),
  )
  listener.rule = rule?.name ?? listener.rule
  const held = selfReport(issue, listener.destination) ?? suppression(issue, world) ?? hold
  if (held || !rule || (openers.length === 0 && listener.missed === undefined)) return held
  if (audience.flapping) return { role: 'open', note: flappingNote(turn) }
  if (!rule.after) return { role: 'open', note: releasedNote(listener) }
  const text = `Nobody has acknowledged it in ${formatDuration(world.now - audience.since)}.`
  return { role: 'open', note: { kind: 'escalation', text } }
}

/** Nothing here looks at a silence, an inhibitor or a window, and every hold has an end. So the end is never lost. */
function ending(turn: Turn): Step {
  const { audience, listener, world } = turn
  const until = endHeldUntil(turn)
  if (world.now < until) {
    const why = audience.flapping ? 'the issue is flapping' : "the rule's resolve_hold waits for a refire"
    return { why, until }
  }
  const settled = listener.flapping && !audience.flapping
  const note: Send['note'] = settled ? { kind: 'settled', text: 'It has stopped flapping.' } : undefined
  return { role: 'end', eventSeq: audience.end?.seq, note }
}

export function endHeldUntil(turn: Turn): number {
  const { issue, audience, rules, world } = turn
  // A snooze acknowledges an incident. Kept open past the snooze, it would swallow the next page.
  if (!audience.end || endedByPerson(turn) || issue.snoozedUntil !== null) return 0
  const longest = rules.reduce((most, rule) => Math.max(most, rule.resolve_hold ?? 0), 0)
  return Math.max(audience.end.at + longest, audience.flapping ? settlesAt(audience, world.policy.flapping) : 0)
}

function catchingUp(turn: Turn): Step | undefined {
  const { issue, audience, rules, recipient, world } = turn
  // One command can wake an issue and then end or snooze it, and the moment between is no reason to page.
  if (!recipient || turn.state !== 'open' || issue.state !== 'open') return undefined
  const mute = (by: readonly Rule[]): Hold | undefined =>
    suppression(issue, world) ?? readiest(by, (rule) => windowHold(rule, world.policy, world.now)).hold

  const news = untoldNews(turn)
  if (news) return mute(rules) ?? news
  const { rule, hold } = readiest(
    audience.acknowledged ? [] : rules.filter((each) => each.remind_every),
    (each) => reminderHold(each, turn) ?? delayHold(each, audience, world.now) ?? mute([each]),
  )
  if (rule && !hold) {
    const text = `Open and unacknowledged for ${formatDuration(world.now - audience.since)}.`
    return { role: 'update', note: { kind: 'reminder', text } }
  }
  const steadyAt = audience.flapping && settlesAt(audience, world.policy.flapping)
  return steadyAt ? { why: 'the issue is flapping', until: Math.min(steadyAt, hold?.until ?? steadyAt) } : hold
}

function untoldNews(turn: Turn): Send | undefined {
  const { audience, listener, recipient } = turn
  // An incident is simply kept open. Another trigger could page again.
  if (!recipient?.holdsIncidents && asksFor(listener, 'reopened')) {
    if (audience.flapping && !listener.flapping) return { role: 'update', note: flappingNote(turn) }
    if (listener.flapping && !audience.flapping)
      return { role: 'update', note: { kind: 'settled', text: 'It has stopped flapping, and is still open.' } }
  }
  if (listener.missed === undefined) return undefined
  return { role: 'update', eventSeq: listener.missed, note: releasedNote(listener) }
}

function reminderHold({ remind_every = 0 }: Rule, { listener, world }: Turn): Hold | undefined {
  const until = (listener.toldAt ?? 0) + remind_every
  return world.now < until ? { why: 'the next reminder is not due yet', until } : undefined
}
