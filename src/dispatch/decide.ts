import type { Destination } from '../config/project.ts'
import type { Due } from '../store/due.ts'
import type { Skip } from '../store/outbox.ts'
import { SECOND } from '../values/duration.ts'

/** An opening younger than this was decided a moment ago, and is not worth a second look at its issue. */
const FRESH_MS = SECOND

/** Why a delivery whose turn has come is not to be sent, going by its line alone. */
export function skipOf(due: Due, pager: boolean): Skip | undefined {
  const { seq, role, first } = due
  if (first?.opens && !first.mayHaveArrived)
    return { seq, why: 'the opening never arrived, so there is nothing to follow up', withdrawn: false }
  if (due.replayed) return undefined
  // A shared message that may have arrived is sent again whole.
  const wakes = (role === 'open' || pager || due.noted) && !(due.mayHaveArrived && due.groupKey)
  if (due.ended && wakes) return { seq, why: 'it was out of date before it could be sent', withdrawn: false }
  return due.reusesKey ? { seq, why: 'a new incident is opened in its place', withdrawn: true } : undefined
}

/** Whether it is an opening for people that its issue may have outgrown, and that can still be taken back. */
export function mayBeWithdrawn(due: Due, { keepsHistory }: Destination, now: number): boolean {
  const waited = due.attempts > 0 || now - due.createdAt >= FRESH_MS
  return due.role === 'open' && waited && !keepsHistory && !due.mayHaveArrived && !due.replayed
}
