import { hasEnded, type Issue } from '../model/issue.ts'
import { earliest } from '../model/lifecycle.ts'
import { iso } from '../model/views.ts'
import type { Audience, Decision, Hold, Send } from './audience.ts'
import { followEpisode, type NumberedEvent } from './episode.ts'
import { type Group, type Grouping, groupOf } from './grouping.ts'
import { type Context, suppression } from './holds.ts'
import type { Policy } from './policy.ts'
import type { Rule } from './rule.ts'
import { asksFor, endedByPerson, endHeldUntil, nextStep, type RecipientContext, type Step } from './steps.ts'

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
export function route(issue: Issue, event: NumberedEvent | null, before: Audience | null, context: Context): Routing {
  const { policy, now } = context
  const named = byDestination(policy.rulesFor(issue))
  if (!before && named.size === 0) return { audience: null, decisions: [], decideAt: null }
  const audience = followEpisode(before, issue, event, policy.flapping, now)
  const state = event?.state ?? issue.state
  const decisions: Decision[] = []

  audience.listeners = audience.listeners.filter(
    ({ told, held, destination }) => told || !held || named.has(destination),
  )
  for (const [destination, rules] of named) {
    if (state === 'open' && issue.state === 'open') enlist(audience, destination, rules, policy.version)
    else if (event && !audience.listeners.some((recipient) => recipient.destination === destination))
      decisions.push({
        destination,
        rule: rules[0].name,
        held: hasEnded(state) ? NEVER_TOLD : `the issue is ${issue.state}`,
      })
  }

  let decideAt: number | null = null
  for (const recipient of audience.listeners) {
    const rules = named.get(recipient.destination) ?? []
    const traits = policy.destinations.get(recipient.destination)
    for (const step of stepsFor({ issue, event, state, audience, recipient, rules, traits, context }, before)) {
      const { destination, rule, version, episode } = recipient
      decisions.push(
        'why' in step ? { destination, rule, held: step.why } : { destination, rule, version, episode, ...step },
      )
    }
    if (recipient.told || !hasEnded(state)) decideAt = earliest(decideAt, recipient.held?.until ?? null)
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

/** A recipient's wishes only widen within an episode, so no edit of a rule can take the end away from it. */
function enlist(audience: Audience, destination: string, rules: [Rule, ...Rule[]], version: number): void {
  const known = audience.listeners.find((recipient) => recipient.destination === destination)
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

/** What one recipient is sent now and, if there is an event, why it is not sent that. */
function stepsFor(at: RecipientContext, before: Audience | null): Step[] {
  const { event, state, audience, recipient } = at
  const steps: Step[] = []
  const ends = event && hasEnded(state) && !(before?.end && before.episode === audience.episode)
  const reaction =
    event && (ends ? atEnd(at, event) : recipient.told && !hasEnded(state) && atChange(at, event, before))
  if (reaction) steps.push(reaction)
  if (!recipient.told && hasEnded(state)) {
    return event && !ends ? [recipient.held ? { why: NEVER_TOLD } : update(at, event)] : steps
  }

  let step = withGroup(at, nextStep(at))
  if (step && 'role' in step) {
    steps.push(step)
    markSent(at, step)
    step = nextStep(at)
  }
  recipient.held = step as Hold | undefined
  if (event && steps.length === 0) steps.push(recipient.held ?? update(at, event))
  return steps
}

/** Settles whether a recipient is owed the end. If it is, `nextStep` sees to it. */
function atEnd(at: RecipientContext, event: NumberedEvent): Hold | undefined {
  const { issue, audience, recipient, traits, context } = at
  if (audience.end) audience.end.carryUntil = Math.max(audience.end.carryUntil, endHeldUntil(at))
  if (recipient.told) {
    if (traits?.holdsIncidents !== false || asksFor(recipient, 'resolved') || asksFor(recipient, 'dismissed')) return
    Object.assign(recipient, { told: false, held: undefined })
    return { why: `the rule's events leave out ${event.kind}` }
  }
  const endsOnly = !asksFor(recipient, 'created') && !asksFor(recipient, 'reopened') && asksFor(recipient, event.kind)
  recipient.held ??= suppression(issue, context)
  if (recipient.held) return { why: `${NEVER_TOLD}, because ${recipient.held.why}` }
  recipient.told = endsOnly && traits !== undefined
  return recipient.told ? undefined : { why: NEVER_TOLD }
}

/** A person's action goes straight out. News of the issue itself is noted, to go when nothing holds it. */
function atChange(at: RecipientContext, event: NumberedEvent, before: Audience | null): Step | undefined {
  const { audience, recipient, traits } = at
  const refired = before?.episode !== audience.episode
  if (audience.flapping && (refired || event.kind === 'updated'))
    return recipient.flapping || traits?.holdsIncidents ? { why: 'the issue is flapping' } : undefined
  if (refired) {
    if (traits?.holdsIncidents || before?.end?.severity === event.severity)
      return { why: 'the resolve was held back, so to it the issue never ended' }
  } else {
    const step = update(at, event)
    if ('why' in step || (event.kind !== 'updated' && event.kind !== 'unsnoozed')) return step
  }
  recipient.missed = event.seq
  return at.issue.state === 'open' ? undefined : { why: `the issue is ${at.issue.state}` }
}

/** Whether an event that neither opens nor ends is for this recipient at all. */
function update(at: RecipientContext, event: NumberedEvent): Step {
  const { recipient, traits } = at
  if (!traits) return { why: 'the destination was removed, and gets only the end' }
  if (hasEnded(event.state) && event.kind !== 'commented') return { why: 'it was already told that the issue ended' }
  if (!asksFor(recipient, event.kind)) return { why: `the rule's events leave out ${event.kind}` }
  if (event.state === 'snoozed' && (event.kind === 'updated' || event.kind === 'reopened'))
    return { why: 'the issue is snoozed' }
  if (!traits.wantsUpdate(event)) return { why: `${traits.kind} is not sent this kind of change` }
  return { role: 'update', group: groupFor(at)?.group }
}

function groupFor({
  issue,
  recipient,
  rules,
  traits,
}: RecipientContext): { group: Group; timing: Grouping } | undefined {
  const rule = rules.find(({ name }) => name === recipient.rule) ?? rules[0]
  if (!rule?.group || !traits?.bundles) return undefined
  return { group: groupOf(issue, recipient.destination, rule.name, rule.group), timing: rule.group }
}

/** Holds what is ready to go until its group's next message, when it is decided afresh. */
function withGroup(at: RecipientContext, step: Step | undefined): Step | undefined {
  const { recipient, context } = at
  const waitedFor = recipient.flushAt
  recipient.flushAt = undefined
  const grouped = step && 'role' in step && groupFor(at)
  if (!grouped) return step
  const until = endedByPerson(at)
    ? 0
    : (waitedFor ?? context.flushes.join(grouped.group.key, grouped.timing, context.now))
  if (until <= context.now) return { ...step, group: grouped.group }
  recipient.flushAt = until
  return { why: `it waits for the message of its group at ${iso(until)}`, until }
}

function markSent({ audience, recipient, rules, context }: RecipientContext, { role }: Send): void {
  if (role === 'end' && audience.end && rules.some((rule) => rule.after || rule.remind_every))
    audience.end.endsAcknowledgement = true
  recipient.told = role !== 'end'
  recipient.toldAt = context.now
  recipient.missed = undefined
  recipient.flapping = audience.flapping
}
