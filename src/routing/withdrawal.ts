import type { Issue } from '../model/issue.ts'
import { rankOf } from '../model/severity.ts'
import type { Audience } from './audience.ts'
import { type Context, suppression } from './holds.ts'
import type { Suppressible } from './inhibition.ts'
import { namedFor } from './naming.ts'

/** As much of an issue as deciding on a queued opening takes. */
export type Standing = Suppressible & Pick<Issue, 'acknowledgedAt'> & { audience: Audience | null }

/**
 * Why an opening that has waited in the queue would not be made now as it is. It then goes back to routing, which sends
 * another once nothing holds it. Each cause here must be one for which routing holds the next or words it anew.
 */
export function whyWithdrawn(
  issue: Standing,
  { destination, rank, createdAt }: { destination: string; rank: number; createdAt: number },
  context: Omit<Context, 'flushes'>,
): string | undefined {
  const { policy } = context
  if (issue.state !== 'open') return `the issue is ${issue.state}`
  // Worded anew after a fall, it would page a second time at the urgency of the incident that it replaces.
  const replaces = issue.audience?.listeners.some((each) => each.destination === destination && each.replaces)
  if (replaces ? rankOf(issue.severity) < rank : rankOf(issue.severity) !== rank)
    return `the issue is now ${issue.severity}`
  if (policy.destinations.get(destination)?.holdsIncidents && (issue.acknowledgedAt ?? -1) >= createdAt)
    return 'the issue has been acknowledged'
  if (!namedFor(issue, issue.audience, policy).has(destination)) return 'no rule names the destination any more'
  return suppression(issue, context)?.why
}
