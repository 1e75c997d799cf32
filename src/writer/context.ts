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
  if (!policy.relatesIssues) return unrelated({ policy, silences }, now)
  const latest = new Map<string, { issue: Issue; sides: InhibitSide[] }>()
  const seenSides: InhibitSide[] = []
  const groups = new Set<string>()
  function see(issue: Issue): void {
    const sides = policy.inhibitSidesOf(issue)
    latest.set(issue.id, { issue, sides })
    seenSides.push(...sides)
    for (const key of groupKeys(issue, policy)) groups.add(key)
  }
  for (const issue of stored.values()) see(issue)
  const first = new Map(latest)
  for (const command of commands) {
    const { issue } = transition(latest.get(command.issueId)?.issue ?? null, command, now)
    if (issue) see(issue)
  }

  const changes: SideChanges = { gained: [], lost: [], woken: [] }
  for (const [id, { sides }] of latest) {
    const before = first.get(id)?.sides ?? []
    changes.gained.push(...without(sides, before))
    changes.lost.push(...without(before, sides))
  }
  for (const { kind, issueId } of commands) if (kind === 'wake') changes.woken.push(issueId)
  const released = await writeSides(tx, ref, changes)
  const [sources, flushes] = await Promise.all([findSources(tx, ref, seenSides), findFlushes(tx, ref, groups)])
  return { now, policy, silences, flushes: new Flushes(flushes), sources, released }
}

/** Whether `readContext` would read or write anything for this issue. */
export function isRelated(issue: Issue | undefined, policy: Policy): boolean {
  return issue !== undefined && policy.inhibitSidesOf(issue).length + groupKeys(issue, policy).length > 0
}

/** For issues whose routing depends on no other's. */
export function unrelated(
  { policy, silences }: Pick<Project, 'policy' | 'silences'>,
  now: number,
): Context & { flushes: Flushes } {
  return { now, policy, silences, flushes: new Flushes(), sources: new Map() }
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
