import type { Command } from '../model/command.ts'
import type { Services } from '../services.ts'
import type { LaneKey } from '../store/outbox.ts'
import { withProjectLock } from '../store/projects.ts'
import type { Store } from '../store/store.ts'
import { firingInScope, lockIssues, writeChanges } from '../store/transitions.ts'
import { Ledger } from './ledger.ts'
import type { Result, Snapshot, Submission } from './submission.ts'

export interface Committed {
  /** One for each command, then one for each issue that a snapshot left out. */
  results: Result[]
  /** The lanes that have new deliveries. */
  lanes: LaneKey[]
}

/** Applies commands through the lifecycle. Issues, events and deliveries are written in one commit, or not at all. */
export function commitTransitions(
  services: Services,
  projectRef: string,
  { commands, snapshot }: Submission,
): Promise<Committed> {
  return withProjectLock(services.store, projectRef, async (tx, row) => {
    const project = await services.catalog.at(tx, row)
    const all = snapshot ? [...commands, ...(await absences(tx, projectRef, commands, snapshot))] : commands
    const stored = await lockIssues(tx, projectRef, new Set(all.map((command) => command.issueId)))
    const ledger = new Ledger(project, row, stored, services.clock(), services.publicUrl)
    const results = all.map((command) => ledger.apply(command))
    const changes = ledger.changes()
    await writeChanges(tx, projectRef, changes)
    const destinations = new Set(changes.deliveries.map(({ destination }) => destination))
    return { results, lanes: [...destinations].map((destination) => ({ projectRef, destination })) }
  })
}

async function absences(
  tx: Store,
  projectRef: string,
  commands: Command[],
  { scopes, actor, observedAt }: Snapshot,
): Promise<Command[]> {
  const present = new Set(commands.map((command) => command.issueId))
  const firing = await Promise.all(scopes.map((scope) => firingInScope(tx, projectRef, scope)))
  return firing
    .flat()
    .filter((issueId) => !present.has(issueId))
    .map((issueId) => ({ kind: 'absent', issueId, actor, observedAt }))
}
