import type { Outcome, Thread } from '../../adapters/destinations/destination.ts'
import type { Leased, Settlement } from '../store/outbox.ts'
import type { Bundled } from '../store/schema/deliveries.ts'
import { HOUR, MINUTE, SECOND } from '../values/duration.ts'
import { cut } from '../values/text.ts'

const GIVE_UP_MS = 72 * HOUR
/** Short, because what waits may be a page: a receiver that recovers hears within this long. */
const LONGEST_BACKOFF_MS = 5 * MINUTE
const LONGEST_RETRY_AFTER_MS = HOUR
const LOGGED_ATTEMPTS = 20

export interface Try {
  outcome: Outcome | { status: 'skipped'; error: string }
  startedAt: number
  endedAt: number
  version: number | null
  bundle?: Bundled
}

/** Waits as long again as it has been failing, which doubles without counting attempts. */
function backoffMs(failingForMs: number, random: number, retryAfterMs = 0): number {
  const wait = Math.min(Math.max(failingForMs, SECOND), LONGEST_BACKOFF_MS) * (1 - random / 4)
  return Math.round(Math.max(wait, Math.min(retryAfterMs, LONGEST_RETRY_AFTER_MS)))
}

/** When to try again, if at all. */
function waitMs(outcome: Try['outcome'], failingForMs: number, random: number): number | undefined {
  if (outcome.status === 'unfinished') return outcome.resumeInMs
  if (outcome.status !== 'retry' || failingForMs >= GIVE_UP_MS) return undefined
  return backoffMs(failingForMs, random, outcome.retryAfterMs)
}

/** The destination took what was sent. */
export function wasAccepted({ status }: Try['outcome']): boolean {
  return status === 'delivered' || status === 'unfinished'
}

/** What its last attempt left behind, which means nothing to a different message. */
export function ownThread(claim: Leased, bundle: Bundled | undefined): Thread | null {
  return claim.bundle?.id === bundle?.id ? claim.thread : null
}

/** What a delivery becomes after one try. Those of one message share `random`, so that they are retried together. */
export function settle(
  claim: Leased,
  { outcome, startedAt, endedAt, version, bundle }: Try,
  random: number,
): Settlement {
  const error = outcome.status === 'delivered' ? undefined : cut(outcome.error, 500)
  const log = claim.log ?? []
  const failingSince = wasAccepted(outcome) ? null : (claim.failingSince ?? startedAt)
  const wait = waitMs(outcome, endedAt - (failingSince ?? endedAt), random)
  const ending = outcome.status === 'delivered' || outcome.status === 'skipped' ? outcome.status : 'dead'
  // An attempt with no entry in the log was cut short by a crash, and may have got through.
  const crashed = claim.attempts - 1 > log.length
  return {
    seq: claim.seq,
    attempts: claim.attempts,
    status: wait === undefined ? ending : 'pending',
    dueAt: endedAt + (wait ?? 0),
    failingSince,
    finishedAt: wait === undefined ? endedAt : null,
    mayHaveArrived: claim.mayHaveArrived || crashed || wasAccepted(outcome) || outcome.status === 'retry',
    sentVersion: version ?? claim.sentVersion,
    thread: ('thread' in outcome && outcome.thread) || ownThread(claim, bundle),
    bundle: bundle ?? null,
    log: [...log.slice(1 - LOGGED_ATTEMPTS), { at: startedAt, durationMs: endedAt - startedAt, error }],
  }
}
