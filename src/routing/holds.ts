import type { Issue } from '../model/issue.ts'
import { iso } from '../model/views.ts'
import { formatDuration } from '../values/duration.ts'
import type { Audience, Hold } from './audience.ts'
import type { Flushes } from './grouping.ts'
import { type InhibitSide, inhibits } from './inhibition.ts'
import type { Policy } from './policy.ts'
import type { Rule } from './rule.ts'
import type { Silences } from './silences.ts'

/** Its label `destination` names the one that fails. */
export const DESTINATION_FAILING = 'advisor/destination_failing'

/** All that routing reads beside the issue itself. */
export interface Context {
  now: number
  policy: Policy
  silences: Silences
  flushes: Pick<Flushes, 'join'>
  /** Open issues on the source side of an inhibit rule, by key. A few of each side are enough. */
  sources: ReadonlyMap<string, Iterable<InhibitSide>>
}

/** A silence or an inhibitor. The latter has no `until`: its end wakes what it held. */
export function suppression(issue: Issue, { now, policy, silences, sources }: Context): Hold | undefined {
  const [silence] = silences.on(issue, now).sort((a, b) => b.endsAt - a.endsAt)
  if (silence) {
    const why = `silence ${silence.id} by ${silence.createdBy} holds it until ${iso(silence.endsAt)}`
    return { why, until: silence.endsAt, muted: true }
  }
  for (const own of policy.inhibitSidesOf(issue)) {
    if (own.side === 'source') continue
    for (const other of sources.get(own.key) ?? []) {
      if (inhibits(other, own)) return { why: `issue ${other.issueId} inhibits it, by "${own.rule}"`, muted: true }
    }
  }
  return undefined
}

export function selfReport({ type, labels }: Pick<Issue, 'type' | 'labels'>, destination: string): Hold | undefined {
  const own = type === DESTINATION_FAILING && labels.destination === destination
  return own ? { why: 'a destination is not told of its own failure' } : undefined
}

export function windowHold({ during, except }: Rule, { windows }: Policy, now: number): Hold | undefined {
  for (const name of except ?? []) {
    const state = windows.get(name)?.at(now)
    if (state?.open) return { why: `the rule does not send during window "${name}"`, until: state.until, muted: true }
  }
  const states = during?.flatMap((name) => windows.get(name)?.at(now) ?? [])
  if (!states || states.some(({ open }) => open)) return undefined
  const why = `the rule sends only during window "${during?.join('" or "')}"`
  return { why, until: Math.min(...states.map(({ until }) => until)), muted: true }
}

export function delayHold({ after }: Rule, { since, acknowledged }: Audience, now: number): Hold | undefined {
  if (!after) return undefined
  if (acknowledged) return { why: 'it was acknowledged, so the rule does not escalate it' }
  const why = `the rule waits until it has been open and unacknowledged for ${formatDuration(after)}`
  return now < since + after ? { why, until: since + after } : undefined
}

/** The first rule that nothing holds, or else the one whose hold ends soonest. */
export function readiest(
  rules: readonly Rule[],
  holdOf: (rule: Rule) => Hold | undefined,
): { rule?: Rule; hold?: Hold } {
  let best: { rule?: Rule; hold?: Hold } = {}
  for (const rule of rules) {
    const hold = holdOf(rule)
    if (!hold) return { rule }
    if (!best.hold || (hold.until ?? Infinity) < (best.hold.until ?? Infinity)) best = { rule, hold }
  }
  return best
}
