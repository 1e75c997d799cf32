import { type Destination, sameAddress } from '../config/project.ts'
import type { Services } from '../services/services.ts'
import type { Leased } from '../store/outbox.ts'
import { MINUTE } from '../values/duration.ts'

/** A pager that has not answered at its old URL for this long is taken to have moved to the new one. */
const GONE_AFTER_MS = 10 * MINUTE

export interface Address {
  destination: Destination
  version: number
  /** The document no longer points there, so how it answers says nothing of the destination's health. */
  former: boolean
  /** A destination of another kind has its name now. */
  replaced?: boolean
}

/**
 * Today's options, so that mending a URL mends the retries. A destination that was removed, or is now of another
 * kind, is still reached as it was, and so is a pager: an incident can be closed only where it was opened.
 */
export async function addressOf({ catalog, clock }: Services, delivery: Leased): Promise<Address | undefined> {
  const { projectRef, destination: name, configVersion, failingSince } = delivery
  let project = await catalog.get(projectRef)
  if (project.version < configVersion) project = await catalog.version(projectRef, configVersion)
  const current = project.destinations.get(name)
  const today = current && { destination: current, version: project.version, former: false }
  const { first } = delivery.earlier
  const version = (first?.mayHaveArrived ? first.version : null) ?? (current ? project.version : configVersion)
  if (version === project.version) return today
  const original = (await catalog.version(projectRef, version)).destinations.get(name)
  // That version was emptied after its key was lost.
  if (!original) return today
  if (current?.kind !== original.kind)
    return { destination: original, version, former: true, ...(current && { replaced: true }) }
  if (!current.holdsIncidents || sameAddress(current, original)) return today
  const sameKey = (current.adapter.pinned ?? []).every((option) => current.config[option] === original.config[option])
  const gone = sameKey && failingSince !== null && clock() - failingSince >= GONE_AFTER_MS
  return gone ? today : { destination: original, version, former: true }
}
