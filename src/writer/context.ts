import type { Project } from '../config/project.ts'
import type { Command } from '../model/command.ts'
import type { Issue } from '../model/issue.ts'
import { transition } from '../model/lifecycle.ts'
import { Flushes } from '../routing/grouping.ts'
import type { Context } from '../routing/holds.ts'
import type { InhibitSide } from '../routing/inhibition.ts'
import type { Policy } from '../routing/policy.ts'
import { groupKeys } from '../routing/route.ts'
import { listUnended } from '../store/issues.ts'
import { clearSides, findFlushes, findSources, type SideChanges, writeSides } from '../store/relations.ts'
import type { Store } from '../store/store.ts'

/**
 * Reads what routing a batch needs to know of other issues. Inhibitors are taken as the batch will leave them, so a
 * cause holds its symptoms wherever it comes in the request.
 */
export async function readContext(
  tx: Store,
  { ref, policy, silences }: Project,
  stored: ReadonlyMap<string, Issue>,
  commands: readonly Command[],
  now: number,
): Promise<Context & { flushes: Flushes }> {
  if (!policy.relatesIssues) return { now, policy, silences, flushes: new Flushes(), sources: new Map() }
  const latest = new Map(stored)
  const seen: Issue[] = [...stored.values()]
  for (const command of commands) {
    const { issue } = transition(latest.get(command.issueId) ?? null, command, now)
    if (!issue) continue
    latest.set(issue.id, issue)
    seen.push(issue)
  }

  const inhibitSides = new Map(seen.map((issue) => [issue, policy.inhibitSidesOf(issue)]))
  const changes: SideChanges = { gained: [], lost: [], woken: [] }
  for (const [id, issue] of latest) {
    const before = inhibitSides.get(stored.get(id) as Issue) ?? []
    const after = inhibitSides.get(issue) ?? []
    changes.gained.push(...without(after, before))
    changes.lost.push(...without(before, after))
  }
  for (const { kind, issueId } of commands) if (kind === 'wake') changes.woken.push(issueId)
  await writeSides(tx, ref, changes)
  const [sources, flushes] = await Promise.all([
    findSources(tx, ref, [...inhibitSides.values()].flat()),
    findFlushes(tx, ref, new Set(seen.flatMap((issue) => groupKeys(issue, policy)))),
  ])
  return { now, policy, silences, flushes: new Flushes(flushes), sources }
}

function without(these: InhibitSide[], those: InhibitSide[]): InhibitSide[] {
  return these.filter(({ key, side }) => !those.some((other) => other.key === key && other.side === side))
}

/** In the commit that changes the inhibit rules, so that no issue is ever routed by half of them. */
export async function rebuildSides(tx: Store, projectRef: string, { inhibitSidesOf }: Policy): Promise<void> {
  await clearSides(tx, projectRef)
  for await (const issues of listUnended(tx, projectRef))
    await writeSides(tx, projectRef, { gained: issues.flatMap(inhibitSidesOf), lost: [], woken: [] })
}
