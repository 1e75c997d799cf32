import type { EventKind, IssueEvent } from '../model/event.ts'
import { hasEnded, type Issue } from '../model/issue.ts'
import type { Role } from '../model/notice.ts'
import type { Audience, Decision, Listener } from './audience.ts'
import type { Policy } from './policy.ts'
import type { Rule } from './rule.ts'

export interface Routing {
  audience: Audience | null
  decisions: Decision[]
  /** When to route again though nothing has happened. */
  decideAt: number | null
}

/**
 * Brings an issue's audience in line with the issue, and says what that takes. With no event it only looks for
 * destinations that should know of the issue and do not yet, as after a change of rules. Pure.
 */
export function route(issue: Issue, event: IssueEvent | null, before: Audience | null, policy: Policy): Routing {
  const episode = event?.episode ?? issue.episode
  const previous = before?.episode === episode ? before : null
  const audience: Audience = { episode, ended: previous?.ended ?? false, listeners: [...(previous?.listeners ?? [])] }
  const open = issue.state === 'open' && (event === null || event.state === 'open')
  const decisions = new Map<string, Decision>()

  for (const [destination, rules] of byDestination(policy.rulesFor(issue))) {
    const at = audience.listeners.findIndex((listener) => listener.destination === destination)
    const known = audience.listeners[at]
    if (open) {
      const listener = enlist(destination, rules, known, policy.version)
      audience.listeners[known ? at : audience.listeners.length] = listener
      const opening = issue.episode === 1 ? 'created' : 'reopened'
      if (!listener.told && (asksFor(listener, opening) || (event && opensWith(listener, event, policy)))) {
        listener.told = true
        decisions.set(destination, send(listener, 'open'))
      }
    } else if (!known && event) {
      const held = hasEnded(event.state) ? 'it was never told that the issue was open' : `the issue is ${issue.state}`
      decisions.set(destination, { destination, rule: rules[0].name, held })
    }
  }

  if (event) {
    for (const listener of audience.listeners) {
      if (!decisions.has(listener.destination))
        decisions.set(listener.destination, follow(listener, event, audience, policy))
    }
    audience.ended = hasEnded(event.state)
  }
  return {
    audience: audience.listeners.length > 0 ? audience : null,
    decisions: [...decisions.values()],
    decideAt: null,
  }
}

function byDestination(rules: Rule[]): Map<string, [Rule, ...Rule[]]> {
  const grouped = new Map<string, [Rule, ...Rule[]]>()
  for (const rule of rules) {
    for (const destination of rule.to) grouped.set(destination, [...(grouped.get(destination) ?? []), rule])
  }
  return grouped
}

/** A listener's wishes only widen within an episode, so no edit of a rule can take the end away from it. */
function enlist(destination: string, rules: [Rule, ...Rule[]], known: Listener | undefined, version: number): Listener {
  const wishes = known ? [known, ...rules] : rules
  const events = wishes.every((wish) => wish.events)
    ? [...new Set(wishes.flatMap((wish) => wish.events ?? []))]
    : undefined
  return known?.told ? { ...known, events } : { destination, rule: rules[0].name, version, events, told: false }
}

function asksFor(listener: Listener, kind: EventKind): boolean {
  return listener.events?.includes(kind) ?? true
}

/** An update can open an incident too, and then the destination must be counted as told. */
function opensWith(listener: Listener, event: IssueEvent, policy: Policy): boolean {
  return asksFor(listener, event.kind) && policy.destinations.get(listener.destination)?.holdsIncidents === true
}

function send({ destination, rule, version }: Listener, role: Role): Decision {
  return { destination, rule, role, version }
}

/** What a destination already in the audience gets of a later event. */
function follow(listener: Listener, event: IssueEvent, audience: Audience, policy: Policy): Decision {
  const hold = (held: string): Decision => ({ destination: listener.destination, rule: listener.rule, held })
  const recipient = policy.destinations.get(listener.destination)
  const notAsked = `the rule's events leave out ${event.kind}`

  if (hasEnded(event.state) && !audience.ended) {
    if (!listener.told) {
      const endsOnly = !asksFor(listener, 'created') && !asksFor(listener, 'reopened') && asksFor(listener, event.kind)
      return endsOnly && recipient ? send(listener, 'end') : hold('it was never told that the issue was open')
    }
    const owed = recipient?.holdsIncidents !== false || asksFor(listener, 'resolved') || asksFor(listener, 'dismissed')
    return owed ? send(listener, 'end') : hold(notAsked)
  }
  if (!recipient) return hold('the destination was removed, and gets only the end')
  if (audience.ended && event.kind !== 'commented') return hold('it was already told that the issue ended')
  if (!asksFor(listener, event.kind)) return hold(notAsked)
  if (event.state === 'snoozed' && event.kind === 'updated') return hold('the issue is snoozed')
  return recipient.wantsUpdate(event)
    ? send(listener, 'update')
    : hold(`${recipient.kind} is not sent this kind of change`)
}
