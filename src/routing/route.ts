import { hasEnded, type Issue } from '../model/issue.ts'
import { earliest } from '../model/lifecycle.ts'
import { iso } from '../model/views.ts'
import type { Audience, Decision, Hold, Send } from './audience.ts'
import { followCourse, type NumberedEvent } from './course.ts'
import { type Group, type Grouping, groupOf } from './grouping.ts'
import { type Surroundings, suppression } from './holds.ts'
import type { Policy } from './policy.ts'
import type { Rule } from './rule.ts'
import { asksFor, endedByPerson, endHeldUntil, nextStep, type Step, type Turn } from './steps.ts'

export interface Routing {
  audience: Audience | null
  decisions: Decision[]
  /** When to route again though nothing has happened. */
  decideAt: number | null
}

const NEVER_TOLD = 'it was never told that the issue was open'

/**
 * Brings an issue's audience in line with the issue, and says what that takes. Every kind of noise control is a hold
 * on that, with a time to decide again; no message is queued for later. Pure, but for the groups that it joins.
 */
export function route(
  issue: Issue,
  event: NumberedEvent | null,
  before: Audience | null,
  world: Surroundings,
): Routing {
  const { policy, now } = world
  const named = byDestination(policy.rulesFor(issue))
  if (!before && named.size === 0) return { audience: null, decisions: [], decideAt: null }
  const audience = followCourse(before, issue, event, policy.flapping, now)
  const state = event?.state ?? issue.state
  const decisions: Decision[] = []

  audience.listeners = audience.listeners.filter(
    ({ told, held, destination }) => told || !held || named.has(destination),
  )
  for (const [destination, rules] of named) {
    if (state === 'open' && issue.state === 'open') enlist(audience, destination, rules, policy.version)
    else if (event && !audience.listeners.some((listener) => listener.destination === destination))
      decisions.push({
        destination,
        rule: rules[0].name,
        held: hasEnded(state) ? NEVER_TOLD : `the issue is ${issue.state}`,
      })
  }

  let decideAt: number | null = null
  for (const listener of audience.listeners) {
    const rules = named.get(listener.destination) ?? []
    const recipient = policy.destinations.get(listener.destination)
    for (const step of takeTurn({ issue, event, state, audience, listener, rules, recipient, world }, before)) {
      const { destination, rule, version, episode } = listener
      decisions.push(
        'why' in step ? { destination, rule, held: step.why } : { destination, rule, version, episode, ...step },
      )
    }
    if (listener.told || !hasEnded(state)) decideAt = earliest(decideAt, listener.held?.until ?? null)
  }
  return { audience: audience.listeners.length > 0 || audience.changes ? audience : null, decisions, decideAt }
}

/** The keys of the groups that routing this issue could join. */
export function groupKeys(issue: Issue, policy: Policy): string[] {
  return policy
    .rulesFor(issue)
    .flatMap(({ name, to, group }) => (group ? to.map((each) => groupOf(issue, each, name, group).key) : []))
}

function byDestination(rules: Rule[]): Map<string, [Rule, ...Rule[]]> {
  const named = new Map<string, [Rule, ...Rule[]]>()
  for (const rule of rules) {
    for (const destination of rule.to) if (!named.get(destination)?.push(rule)) named.set(destination, [rule])
  }
  return named
}

/** A listener's wishes only widen within an episode, so no edit of a rule can take the end away from it. */
function enlist(audience: Audience, destination: string, rules: [Rule, ...Rule[]], version: number): void {
  const known = audience.listeners.find((listener) => listener.destination === destination)
  const wishes = known ? [known, ...rules] : rules
  const events = wishes.every((wish) => wish.events)
    ? [...new Set(wishes.flatMap((wish) => wish.events ?? []))]
    : undefined
  if (known) Object.assign(known, known.told ? { events } : { events, version })
  else
    audience.listeners.push({
      destination,
      rule: rules[0].name,
      version,
      events,
      told: false,
      episode: audience.episode,
    })
}

/** What one listener is sent now and, if there is an event, why it is not sent that. */
function takeTurn(turn: Turn, before: Audience | null): Step[] {
  const { event, state, audience, listener } = turn
  const steps: Step[] = []
  const ends = event && hasEnded(state) && !(before?.end && before.episode === audience.episode)
  const reaction =
    event && (ends ? atEnd(turn, event) : listener.told && !hasEnded(state) && atChange(turn, event, before))
  if (reaction) steps.push(reaction)
  if (!listener.told && hasEnded(state)) {
    return event && !ends ? [listener.held ? { why: NEVER_TOLD } : update(turn, event)] : steps
  }

  let step = withGroup(turn, nextStep(turn))
  if (step && 'role' in step) {
    steps.push(step)
    markSent(turn, step)
    step = nextStep(turn)
  }
  listener.held = step as Hold | undefined
  if (event && steps.length === 0) steps.push(listener.held ?? update(turn, event))
  return steps
}

/** Settles whether a listener is owed the end. If it is, `nextStep` sees to it. */
function atEnd(turn: Turn, event: NumberedEvent): Hold | undefined {
  const { issue, audience, listener, recipient, world } = turn
  if (audience.end) audience.end.carryUntil = Math.max(audience.end.carryUntil, endHeldUntil(turn))
  if (listener.told) {
    if (recipient?.holdsIncidents !== false || asksFor(listener, 'resolved') || asksFor(listener, 'dismissed')) return
    Object.assign(listener, { told: false, held: undefined })
    return { why: `the rule's events leave out ${event.kind}` }
  }
  const endsOnly = !asksFor(listener, 'created') && !asksFor(listener, 'reopened') && asksFor(listener, event.kind)
  listener.held ??= suppression(issue, world)
  if (listener.held) return { why: `${NEVER_TOLD}, because ${listener.held.why}` }
  listener.told = endsOnly && recipient !== undefined
  return listener.told ? undefined : { why: NEVER_TOLD }
}

/** A person's action goes straight out. News of the issue itself is noted, to go when nothing holds it. */
function atChange(turn: Turn, event: NumberedEvent, before: Audience | null): Step | undefined {
  const { audience, listener, recipient } = turn
  const refired = before?.episode !== audience.episode
  if (audience.flapping && (refired || event.kind === 'updated'))
    return listener.flapping || recipient?.holdsIncidents ? { why: 'the issue is flapping' } : undefined
  if (refired) {
    if (recipient?.holdsIncidents || before?.end?.severity === event.severity)
      return { why: 'the resolve was held back, so to it the issue never ended' }
  } else {
    const step = update(turn, event)
    if ('why' in step || (event.kind !== 'updated' && event.kind !== 'unsnoozed')) return step
  }
  listener.missed = event.seq
  return turn.issue.state === 'open' ? undefined : { why: `the issue is ${turn.issue.state}` }
}

/** Whether an event that neither opens nor ends is for this listener at all. */
function update(turn: Turn, event: NumberedEvent): Step {
  const { listener, recipient } = turn
  if (!recipient) return { why: 'the destination was removed, and gets only the end' }
  if (hasEnded(event.state) && event.kind !== 'commented') return { why: 'it was already told that the issue ended' }
  if (!asksFor(listener, event.kind)) return { why: `the rule's events leave out ${event.kind}` }
  if (event.state === 'snoozed' && (event.kind === 'updated' || event.kind === 'reopened'))
    return { why: 'the issue is snoozed' }
  if (!recipient.wantsUpdate(event)) return { why: `${recipient.kind} is not sent this kind of change` }
  return { role: 'update', group: groupFor(turn)?.group }
}

function groupFor({ issue, listener, rules, recipient }: Turn): { group: Group; timing: Grouping } | undefined {
  const rule = rules.find(({ name }) => name === listener.rule) ?? rules[0]
  if (!rule?.group || !recipient?.bundles) return undefined
  return { group: groupOf(issue, listener.destination, rule.name, rule.group), timing: rule.group }
}

/** Holds what is ready to go until its group's next message, when it is decided afresh. */
function withGroup(turn: Turn, step: Step | undefined): Step | undefined {
  const { listener, world } = turn
  const waitedFor = listener.flushAt
  listener.flushAt = undefined
  const grouped = step && 'role' in step && groupFor(turn)
  if (!grouped) return step
  const until = endedByPerson(turn)
    ? 0
    : (waitedFor ?? world.flushes.join(grouped.group.key, grouped.timing, world.now))
  if (until <= world.now) return { ...step, group: grouped.group }
  listener.flushAt = until
  return { why: `it waits for the message of its group at ${iso(until)}`, until }
}

function markSent({ audience, listener, rules, world }: Turn, { role }: Send): void {
  if (role === 'end' && audience.end && rules.some((rule) => rule.after || rule.remind_every))
    audience.end.endsAcknowledgement = true
  listener.told = role !== 'end'
  listener.toldAt = world.now
  listener.missed = undefined
  listener.flapping = audience.flapping
}
