import type { Issue } from '../model/issue.ts'
import type { Audience, Recipient } from './audience.ts'
import type { Holding } from './holding.ts'
import type { Policy } from './policy.ts'

/**
 * Format 1 knew only whether a destination was told. It is taken to hold the issue at the episode's highest severity,
 * so it is not paged again, and an acknowledgement covers that much.
 */
export function currentAudience(
  { audience, state, severity, peak }: Pick<Issue, 'state' | 'severity' | 'peak'> & { audience: Audience | null },
  { destinations }: Policy,
): Audience | null {
  if (!audience || audience.listeners.every(({ holds }) => holds)) return audience
  const holdingOf = ({ told, missed, destination }: Recipient): Holding => {
    if (!told || !destinations.get(destination)?.holdsIncidents) return told ? 'open' : 'nothing'
    // All that a pager could miss was the end of a snooze.
    if (state === 'snoozed' || missed !== undefined) return 'snoozed'
    return audience.acknowledged ? 'acknowledged' : 'open'
  }
  const highest = peak ?? severity
  const listeners = audience.listeners.map((each) =>
    each.holds ? each : { ...each, holds: holdingOf(each), incident: 0, severity: highest },
  )
  return { ...audience, listeners, peak: audience.acknowledged ? highest : undefined }
}
