import { hash } from 'node:crypto'
import type { BundleOutcome, Outcome, Sending, Thread } from '../../adapters/destinations/destination.ts'
import type { Destination } from '../config/project.ts'
import type { Notice } from '../model/notice.ts'
import { eventView } from '../model/views.ts'
import { TransportError } from '../ports/ports.ts'
import type { Packed } from '../routing/pace.ts'
import type { Services } from '../services/services.ts'
import type { Leased } from '../store/outbox.ts'
import { withinLease } from './lease.ts'
import { ownThread, type Try } from './retry.ts'

/** Sends a notice once. */
export function sendOnce(
  services: Services,
  { adapter, config }: Destination,
  notice: Notice,
  thread: Thread | null,
): Promise<Outcome> {
  return guarded(services, adapter.kind, thread, (sending) => adapter.send(notice, config, sending))
}

/** Whatever goes wrong is an outcome, never an exception. */
async function guarded(
  { transport, smtp, clock, log }: Services,
  kind: string,
  thread: Thread | null,
  send: (sending: Sending) => Promise<BundleOutcome>,
): Promise<BundleOutcome> {
  try {
    return await send({ transport, smtp, now: clock(), thread })
  } catch (error) {
    if (error instanceof TransportError) return { status: 'retry', error: error.message }
    // Only the frames are logged: the message of an unforeseen error could quote a secret.
    const { name, stack = '' } = error as Error
    log.error(
      { kind, error: name, frames: stack.split('\n').filter((line) => /^\s+at /.test(line)) },
      'destination failed',
    )
    return { status: 'retry', error: `the gateway could not build the message (${name})` }
  }
}

/** Deliveries that went as one message, or that could not go, and what came of it. */
export interface Tried extends Try {
  claims: Leased[]
}

interface Envelope {
  destination: Destination
  version: number
  claims: [Leased, ...Leased[]]
}

/** Tries a packed. Leaves out what has outlived its lease, as when the process was paused. */
export async function attempt(services: Services, { kind, items }: Packed<Leased>): Promise<Tried[]> {
  const unsent: Tried[] = []
  const envelopes = new Map<unknown, Envelope>()
  for (const claim of items) {
    const addressed = await address(services, claim)
    const now = services.clock()
    const drop = (outcome: Try['outcome']): number =>
      unsent.push({ claims: [claim], outcome, startedAt: now, endedAt: now, version: null })
    if (now >= claim.dueAt) continue
    if (!addressed) drop({ status: 'refused', error: 'the destination no longer exists' })
    else if (claim.earlier?.mayHaveArrived === false && claim.role !== 'open')
      drop({ status: 'skipped', error: 'the opening was refused, so there is nothing to follow up' })
    else {
      // An end goes where its opening went, which may not be where the rest of the packed goes.
      const { adapter, config } = addressed.destination
      const place = items.length > 1 && adapter.sendBundle ? JSON.stringify(config) : claim
      if (!envelopes.get(place)?.claims.push(claim)) envelopes.set(place, { ...addressed, claims: [claim] })
    }
  }
  return unsent.concat(...(await Promise.all([...envelopes.values()].map((each) => post(services, each, kind)))))
}

async function post(
  services: Services,
  { destination, version, claims }: Envelope,
  packed: Packed<Leased>['kind'],
): Promise<Tried[]> {
  const { clock, metrics, publicUrl } = services
  const { kind, config, adapter } = destination
  const [first] = claims.sort((a, b) => a.rank - b.rank || a.seq - b.seq)
  const leased = withinLease(services, first.dueAt)
  const startedAt = clock()
  let bundle: Try['bundle']
  let outcome: BundleOutcome
  if (claims.length > 1 && adapter.sendBundle) {
    const send = adapter.sendBundle.bind(adapter)
    const id = `bdl_${hash('sha256', claims.map((claim) => claim.id).join()).slice(0, 24)}`
    const groupedBy = (packed === 'group' && first.groupedBy) || {}
    const message = {
      id,
      groupedBy,
      notices: claims.map(noticeOf),
      url: `${publicUrl}/projects/${first.projectRef}/issues`,
    }
    bundle = { id, kind: packed, size: claims.length }
    outcome = await guarded(leased, kind, ownThread(first, bundle), (sending) => send(message, config, sending))
  } else {
    const thread = ownThread(first, undefined) ?? first.earlier?.thread ?? null
    outcome = await sendOnce(leased, destination, noticeOf(first), thread)
  }
  const endedAt = clock()
  metrics.record('advisor_delivery_attempts_total', 1, { kind, outcome: outcome.status })
  const arrived = (claim: Leased): boolean => outcome.status === 'delivered' || !!outcome.arrived?.includes(claim.id)
  const delivered = claims.filter(arrived)
  for (const { createdAt } of delivered)
    metrics.record('advisor_delivery_lag_seconds', (endedAt - createdAt) / 1000, { kind })
  const tried: Tried = { claims, outcome, startedAt, endedAt, version, bundle }
  if (outcome.status === 'delivered' || delivered.length === 0) return [tried]
  return [
    { ...tried, claims: delivered, outcome: { status: 'delivered' } },
    { ...tried, claims: claims.filter((claim) => !arrived(claim)) },
  ]
}

/** A notice that was held goes with an old event, but must show the issue as it is, under the episode that was told. */
function noticeOf({ id, role, issue, event, episode, note, createdAt }: Leased): Notice {
  const view = eventView(event)
  view.episode = episode
  if (role !== 'end' && (note || role === 'open' || createdAt > event.at)) {
    view.severity = issue.severity
    if (issue.state === 'open') view.state = 'open'
  }
  return note ? { id, role, issue, event: view, note } : { id, role, issue, event: view }
}

/**
 * Today's options, so that mending a URL mends the retries. A destination that was removed, or is now of another
 * kind, is still reached as it was, and so are pinned options: an incident can be closed only where it was opened.
 */
async function address(
  { catalog }: Services,
  claim: Leased,
): Promise<{ destination: Destination; version: number } | undefined> {
  const { projectRef, destination: name } = claim
  let project = await catalog.get(projectRef)
  if (project.version < claim.configVersion) project = await catalog.version(projectRef, claim.configVersion)
  const current = project.destinations.get(name)
  const openedUnder = claim.role === 'open' ? undefined : claim.earlier?.version
  const version = openedUnder ?? (current ? project.version : claim.configVersion)
  const original =
    version === project.version ? current : (await catalog.version(projectRef, version)).destinations.get(name)
  // That version was emptied after its key was lost.
  if (!original) return current && { destination: current, version: project.version }
  if (current?.kind !== original.kind) return { destination: original, version }
  const pinned = Object.fromEntries((current.adapter.pinned ?? []).map((option) => [option, original.config[option]]))
  return { destination: { ...current, config: { ...current.config, ...pinned } }, version }
}
