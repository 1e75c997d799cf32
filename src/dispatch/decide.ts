import type { Destination } from '../config/project.ts'
import type { Holding } from '../routing/holding.ts'
import type { Due } from '../store/due.ts'
import type { Skip } from '../store/outbox.ts'
import { SECOND } from '../values/duration.ts'

/** A delivery younger than this was decided a moment ago, and is not worth a second look at its issue. */
const FRESH_MS = SECOND

/** Those that are not to be sent. A shared message that may have arrived goes again whole, or not at all. */
export function skipsAmong(heads: readonly Due[], pager: boolean, now: number): Skip[] {
  const judged = heads.map((due) => ({ skip: skipOf(due, pager, now), message: due.mayHaveArrived && due.groupKey }))
  const going = new Set(judged.flatMap(({ skip, message }) => (!skip && message) || []))
  return judged.flatMap(({ skip, message }) => (skip && !(message && going.has(message)) ? skip : []))
}

/** Why a delivery whose turn has come is not to be sent, going by its line alone. */
function skipOf(due: Due, pager: boolean, now: number): Skip | undefined {
  const { seq, role, first } = due
  if (first?.opens && !first.mayHaveArrived)
    return { seq, why: 'the opening never arrived, so there is nothing to follow up', withdrawn: false }
  if (due.replayed) return undefined
  if (due.superseded && hasWaited(due, now))
    return { seq, why: 'later news of the issue took its place', withdrawn: false }
  const wakes = role === 'open' || pager || due.noted
  if (due.ended && wakes) return { seq, why: 'it was out of date before it could be sent', withdrawn: false }
  return due.reusesKey ? { seq, why: 'a new incident is opened in its place', withdrawn: true } : undefined
}

/** Whether it is an opening for people that its issue may have outgrown, and that can still be taken back. */
export function mayBeWithdrawn(due: Due, { keepsHistory }: Destination, now: number): boolean {
  return due.role === 'open' && hasWaited(due, now) && !keepsHistory && !due.mayHaveArrived && !due.replayed
}

/** Whether a pager may have changed its incident while this waited. */
export function mayBeOvertaken(due: Due, { holdsIncidents }: Destination, now: number): boolean {
  return holdsIncidents && due.role !== 'end' && hasWaited(due, now) && !due.replayed
}

/** A trigger would open another incident under a spent key, and an acknowledgement would quiet one that rings again. */
export function whyOvertaken({ role, noted }: Due, holds: Holding | undefined): string | undefined {
  if (holds === 'closed') return 'its incident has been closed there'
  if (role !== 'update') return undefined
  // Its incident may have been closed before the move.
  if (noted) return holds === 'moved' ? 'the destination now points elsewhere' : undefined
  return holds === 'woken' ? 'its incident is no longer acknowledged there' : undefined
}

function hasWaited({ attempts, createdAt }: Due, now: number): boolean {
  return attempts > 0 || now - createdAt >= FRESH_MS
}
