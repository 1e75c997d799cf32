import type { Outcome, Thread } from '../../adapters/destinations/destination.ts'
import { GIVE_UP_MS, LONGEST_WAIT_MS, probeWaitAfterMs } from '../model/delivery.ts'
import { SPLIT } from '../routing/grouping.ts'
import type { Leased, Settlement } from '../store/outbox.ts'
import type { Bundled } from '../store/schema/deliveries.ts'
import { HOUR, MINUTE, SECOND } from '../values/duration.ts'
import { cut } from '../values/text.ts'

const LONGEST_RETRY_AFTER_MS = HOUR
/** How long a message stays whole whose failure may be its own fault. */
const DOUBT_MS = MINUTE
const LOGGED_ATTEMPTS = 20

export interface Try {
  outcome: Outcome
  startedAt: number
  endedAt: number
  version: number | null
  bundle?: Bundled
  keepsHistory?: boolean
  /** It went to a place whose name a destination of another kind has taken. */
  replaced?: boolean
}

/** Waits as long again as it has been failing, which doubles without counting attempts. */
function backoffMs(failingForMs: number, random: number, retryAfterMs = 0): number {
  const wait = Math.min(Math.max(failingForMs, SECOND), LONGEST_WAIT_MS) * (1 - random / 4)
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
export function ownThread(delivery: Leased, bundle: Bundled | undefined): Thread | null {
  return delivery.bundle?.id === bundle?.id ? delivery.thread : null
}

/** As a mail does of whose mailboxes one is gone. Probed in parts, it would reach the others again. */
function reachedSome(delivery: Leased, bundle: Bundled | undefined): boolean {
  return bundle !== undefined && ownThread(delivery, bundle) !== null
}

/** What the deliveries of one message become after one try. They are retried together, however long each has been failing. */
export function settleMessage(deliveries: readonly Leased[], tried: Try, random: number): Settlement[] {
  const { outcome, endedAt, bundle } = tried
  const settlements = deliveries.map((delivery) => settle(delivery, tried, random))
  // Halved until the one at fault stands alone. A destination that refuses everything is not sent each by itself.
  const ofContent = 'ofContent' in outcome && outcome.ofContent
  const blamed =
    ofContent === true ||
    (ofContent === 'maybe' && endedAt - (settlements[0]?.failingSince ?? endedAt) >= DOUBT_MS) ||
    (outcome.status === 'refused' && deliveries.some((each) => each.suspect && !reachedSome(each, bundle)))
  if (!blamed || deliveries.length === 1) {
    const dueAt = Math.min(...settlements.flatMap((each) => (each.status === 'pending' ? each.dueAt : [])))
    return settlements.map((each) => (each.status === 'pending' ? { ...each, dueAt } : each))
  }
  return settlements.map((settlement, at) => ({
    ...settlement,
    status: 'pending',
    dueAt: endedAt,
    finishedAt: null,
    groupKey: `${SPLIT}${bundle?.id}:${at * 2 < deliveries.length ? 1 : 2}`,
  }))
}

function settle(delivery: Leased, tried: Try, random: number): Settlement {
  const { outcome, startedAt, endedAt, version, bundle, keepsHistory, replaced } = tried
  const failingSince = wasAccepted(outcome) ? null : (delivery.failingSince ?? startedAt)
  const failingForMs = endedAt - (failingSince ?? endedAt)
  // Left pending, it would hold up all that the successor is sent of this issue. Only its end is worth probing for.
  const setAside = replaced && !wasAccepted(outcome)
  const wait = setAside ? undefined : waitMs(outcome, failingForMs, random)
  const status = outcome.status === 'delivered' ? 'delivered' : wait === undefined ? 'dead' : 'pending'
  // An opening is owed for as long as its issue is open.
  const owed =
    status === 'dead' &&
    (delivery.role === 'open' || failingForMs < GIVE_UP_MS) &&
    (!setAside || delivery.role === 'end') &&
    !reachedSome(delivery, bundle)
  // A program can bear an end with no opening, and may have acted before it failed.
  const unsure = outcome.status === 'retry' && (keepsHistory === true || !outcome.unsent)
  const said =
    outcome.status === 'delivered'
      ? { warning: outcome.warning && cut(outcome.warning, 500) }
      : { error: cut(outcome.error, 500) }
  const entry = { at: startedAt, durationMs: endedAt - startedAt, nth: delivery.attempts, replaced, ...said }
  return {
    seq: delivery.seq,
    attempts: delivery.attempts,
    status,
    dueAt: endedAt + (wait ?? 0),
    failingSince,
    finishedAt: status === 'pending' ? null : endedAt,
    mayHaveArrived: delivery.mayHaveArrived || wasAccepted(outcome) || unsure,
    sentVersion: version ?? delivery.sentVersion,
    thread: ('thread' in outcome && outcome.thread) || ownThread(delivery, bundle),
    bundle: bundle ?? null,
    groupKey: delivery.groupKey,
    probeAt: owed ? endedAt + probeWaitAfterMs(failingForMs) : status === 'pending' ? delivery.probeAt : null,
    log: [...(delivery.log ?? []).slice(1 - LOGGED_ATTEMPTS), entry],
  }
}
