import type { Audience } from './audience.ts'
import type { Matchable } from './match.ts'
import type { Policy } from './policy.ts'
import type { Rule } from './rule.ts'

/** The rules that bring a destination to an issue. */
export type Naming = [Rule, ...Rule[]]

/** The destinations that an issue is for. A fallback has the rules of the one that it stands in for, less their groups. */
export function namedFor(issue: Matchable, audience: Audience | null, policy: Policy): Map<string, Naming> {
  const named = new Map<string, Naming>()
  const add = (destination: string, rule: Rule): unknown =>
    named.get(destination)?.push(rule) ?? named.set(destination, [rule])
  for (const rule of policy.rulesFor(issue)) for (const destination of rule.to) add(destination, rule)
  if (!audience?.listeners.some(({ overdue }) => overdue)) return named
  // The loop also reaches what it adds, so a fallback may have its own.
  for (const [destination, rules] of named) {
    const { to } = policy.destinations.get(destination)?.fallback ?? {}
    const overdue = audience.listeners.some((each) => each.overdue && each.destination === destination)
    if (to && overdue) for (const rule of [...rules]) add(to, { ...rule, group: undefined, standsInFor: destination })
  }
  return named
}
