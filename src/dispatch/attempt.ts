import type { Outcome, Thread } from '../../adapters/destinations/destination.ts'
import type { Destination } from '../config/project.ts'
import type { Notice } from '../model/notice.ts'
import { TransportError } from '../model/ports.ts'
import { eventView } from '../model/views.ts'
import type { Services } from '../services.ts'
import type { Claim } from '../store/outbox.ts'
import type { Try } from './retry.ts'

/** Sends a notice once. Whatever goes wrong is an outcome, never an exception. */
export async function sendOnce(
  { transport, smtp, clock, log }: Services,
  { adapter, config }: Destination,
  notice: Notice,
  thread: Thread | null,
): Promise<Outcome> {
  try {
    return await adapter.send(notice, config, { transport, smtp, now: clock(), thread })
  } catch (error) {
    if (error instanceof TransportError) return { status: 'retry', error: error.message }
    // Only the frames are logged: the message of an unforeseen error could quote a secret.
    const { name, stack = '' } = error as Error
    log.error(
      { kind: adapter.kind, error: name, frames: stack.split('\n').filter((line) => /^\s+at /.test(line)) },
      'destination failed',
    )
    return { status: 'retry', error: `the gateway could not build the message (${name})` }
  }
}

/** Tries a claimed delivery. Returns nothing if its lease ran out first, as when the process was paused. */
export async function attempt(services: Services, claim: Claim): Promise<Try | undefined> {
  const { clock, metrics } = services
  const addressed = await address(services, claim)
  const startedAt = clock()
  const unsent = (outcome: Try['outcome']): Try => ({ outcome, startedAt, endedAt: startedAt, version: null })
  if (startedAt >= claim.dueAt) return undefined
  if (!addressed) return unsent({ status: 'refused', error: 'the destination no longer exists' })
  if (claim.earlier?.mayHaveArrived === false && claim.role !== 'open') {
    return unsent({ status: 'skipped', error: 'the opening was refused, so there is nothing to follow up' })
  }

  const { destination, version } = addressed
  const notice = { id: claim.id, role: claim.role, issue: claim.issue, event: eventView(claim.event) }
  const outcome = await sendOnce(services, destination, notice, claim.thread ?? claim.earlier?.thread ?? null)
  const endedAt = clock()
  const { kind } = destination
  metrics.record('advisor_delivery_attempts_total', 1, { kind, outcome: outcome.status })
  if (outcome.status === 'delivered')
    metrics.record('advisor_delivery_lag_seconds', (endedAt - claim.createdAt) / 1000, { kind })
  return { outcome, startedAt, endedAt, version }
}

/**
 * Today's options, so that mending a URL mends the retries. A destination that was removed, or is now of another
 * kind, is still reached as it was, and so are pinned options: an incident can be closed only where it was opened.
 */
async function address(
  { catalog }: Services,
  claim: Claim,
): Promise<{ destination: Destination; version: number } | undefined> {
  const { projectRef, destination: name } = claim
  let project = await catalog.get(projectRef)
  if (project.version < claim.configVersion) project = await catalog.version(projectRef, claim.configVersion)
  const current = project.destinations.get(name)
  const openedUnder = claim.role === 'open' ? undefined : claim.earlier?.version
  const version = openedUnder ?? (current ? project.version : claim.configVersion)
  const original =
    version === project.version ? current : (await catalog.version(projectRef, version)).destinations.get(name)
  if (!original) return undefined
  if (current?.kind !== original.kind) return { destination: original, version }
  const pinned = Object.fromEntries((current.adapter.pinned ?? []).map((option) => [option, original.config[option]]))
  return { destination: { ...current, config: { ...current.config, ...pinned } }, version }
}
