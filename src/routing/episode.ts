import * as v from 'valibot'
import type { IssueEvent } from '../model/event.ts'
import { hasEnded, type Issue } from '../model/issue.ts'
import { graver, isGraver } from '../model/severity.ts'
import { PositiveDuration } from '../values/duration.ts'
import type { Audience } from './audience.ts'

export const Flapping = v.strictObject({
  transitions: v.pipe(v.number(), v.integer(), v.minValue(2), v.maxValue(100)),
  within: PositiveDuration,
})
export type Flapping = v.InferOutput<typeof Flapping>

export type NumberedEvent = IssueEvent & { seq: number }

/** When a flapping issue will have settled, unless it changes again. */
export function settlesAt({ changes }: Audience, flapping: Flapping | undefined): number {
  return (changes?.at(-1) ?? 0) + (flapping?.within ?? 0)
}

/** Whether a refire keeps the age and the acknowledgement. An end that only waits for its group does not keep the latter. */
function outlastsEnd({ end, acknowledged, listeners }: Audience, now: number): boolean {
  const heldBack = now < (end?.carryUntil ?? 0)
  return acknowledged ? heldBack && !end?.endsAcknowledgement : heldBack || listeners.some(({ told }) => told)
}

/** A copy of the audience that is up to date with the issue: its openings, its ends and whether it flaps. */
export function followEpisode(
  before: Audience | null,
  issue: Issue,
  event: NumberedEvent | null,
  flapping: Flapping | undefined,
  now: number,
): Audience {
  const episode = event?.episode ?? issue.episode
  const opens = before?.episode !== episode
  const listeners = (before?.listeners ?? []).filter(({ told }) => told || !opens).map((each) => ({ ...each }))
  const goesOn = before && (!opens || outlastsEnd(before, now))
  // A report that is put off can regrade an issue that has ended, and nobody has acknowledged that.
  const shown = (!opens && before.end?.severity) || issue.severity
  const covered = before?.peak ?? event?.data?.previousSeverity ?? shown
  const seen = goesOn && before.acknowledged && !isGraver(shown, covered)
  const acknowledged = issue.acknowledgedAt !== null || (seen && event?.kind !== 'unacknowledged') || undefined
  const audience: Audience = {
    episode,
    since: goesOn ? before.since : issue.openedAt,
    acknowledged,
    peak: acknowledged && graver(issue.peak ?? shown, (seen && before.peak) || shown),
    end: opens ? undefined : before.end && { ...before.end },
    listeners,
  }
  const ends = event !== null && hasEnded(event.state) && !audience.end
  if (ends || event?.kind === 'dismissed')
    audience.end = { seq: event.seq, at: now, severity: event.severity, carryUntil: 0 }
  if (audience.end && issue.resolvedBy === 'person') audience.end.carryUntil = 0
  if (!flapping) return audience

  audience.changes = before?.changes
  audience.flapping = (before?.flapping && now < settlesAt(before, flapping)) || undefined
  if (event && (opens || ends)) {
    const recent = (before?.changes ?? []).filter((at) => at > now - flapping.within)
    audience.changes = [...recent, now].slice(-flapping.transitions)
    // Only at an opening, so that while it flaps everyone holds it open.
    if (!ends && audience.changes.length === flapping.transitions) audience.flapping = true
  }
  return audience
}
