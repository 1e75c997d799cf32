import type { Command } from '../model/command.ts'
import type { Services } from '../services/services.ts'
import type { LaneKey } from '../store/outbox.ts'
import { writeFlushes } from '../store/relations.ts'
import type { Store } from '../store/store.ts'
import { firingInScope, lockIssues, withIssuesLocked } from '../store/transitions.ts'
import type { Batch, Result, Snapshot } from './batch.ts'
import { readContext } from './context.ts'
import { PacedWrites } from './paced-writes.ts'
import { PendingCommit } from './pending-commit.ts'

/** A batch is written in slices, so that Postgres stores one while the next is worked out. */
const SLICE_COMMANDS = 256

export interface Committed {
  /** One for each command, then one for each issue that a snapshot left out. */
  results: Result[]
  /** The lanes that have new deliveries. */
  lanes: LaneKey[]
}

/** Nothing was written, since the stored issues are too large to hold at once. It has a snapshot's commands too. */
export interface TooLarge {
  tooLarge: Command[]
}

/** Applies commands through the lifecycle. Issues, events and deliveries are written in one commit, or not at all. */
export function commitTransitions(
  services: Services,
  projectRef: string,
  { commands, snapshot }: Batch,
  onWritesSent?: () => void,
): Promise<Committed | TooLarge> {
  // Issues are locked all at once to keep their order, and a snapshot's are not known yet.
  return withIssuesLocked(services.store, projectRef, idsOf(snapshot ? [] : commands), async (tx, row, locked) => {
    const project = await services.catalog.at(tx, row)
    const all = snapshot ? [...commands, ...(await absences(tx, projectRef, commands, snapshot))] : commands
    const stored = snapshot ? await lockIssues(tx, projectRef, idsOf(all)) : locked
    if (!stored) return { tooLarge: all }
    const context = await readContext(tx, project, stored, all, services.clock())
    const pending = new PendingCommit(project, row, stored, context, services.publicUrl)
    const results: Result[] = []
    const destinations = new Set<string>()
    const writes = new PacedWrites(tx, projectRef)
    for (let from = 0; from < all.length; from += SLICE_COMMANDS) {
      // The driver sends what it has only when the event loop turns.
      if (from > 0) await new Promise((resolve) => setTimeout(resolve))
      for (const command of all.slice(from, from + SLICE_COMMANDS)) results.push(pending.apply(command))
      const changes = pending.takeChanges()
      for (const { destination } of changes.deliveries) destinations.add(destination)
      await writes.send(changes)
    }
    if (onWritesSent) setTimeout(onWritesSent)
    await writes.finish()
    await writeFlushes(tx, projectRef, [...context.flushes.planned.values()], context.now)
    return { results, lanes: [...destinations].map((destination) => ({ projectRef, destination })) }
  })
}

function idsOf(commands: readonly Command[]): Set<string> {
  return new Set(commands.map((command) => command.issueId))
}

async function absences(
  tx: Store,
  projectRef: string,
  commands: Command[],
  { scopes, actor, observedAt }: Snapshot,
): Promise<Command[]> {
  const present = idsOf(commands)
  const firing = await Promise.all(scopes.map((scope) => firingInScope(tx, projectRef, scope)))
  return firing
    .flat()
    .filter((issueId) => !present.has(issueId))
    .map((issueId) => ({ kind: 'absent', issueId, actor, observedAt }))
}
