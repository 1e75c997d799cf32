import type { Project } from '../config/project.ts'
import type { Command } from '../model/command.ts'
import type { Issue } from '../model/issue.ts'
import { transition } from '../model/lifecycle.ts'
import { Flushes } from '../routing/grouping.ts'
import type { Surroundings } from '../routing/holds.ts'
import type { Stance } from '../routing/inhibition.ts'
import type { Policy } from '../routing/policy.ts'
import { groupKeys } from '../routing/route.ts'
import { listIssues } from '../store/issues.ts'
import { clearStances, findFlushes, findSources, type StanceChanges, writeStances } from '../store/relations.ts'
import type { Store } from '../store/store.ts'

const REBUILD_PAGE = 2000

/**
 * Reads what routing a batch needs to know of other issues. Inhibitors are taken as the batch will leave them, so a
 * cause holds its symptoms wherever it comes in the request.
 */
export async function surveyBatch(
  tx: Store,
  { ref, policy, silences }: Project,
  stored: ReadonlyMap<string, Issue>,
  commands: readonly Command[],
  now: number,
): Promise<Surroundings & { flushes: Flushes }> {
  if (!policy.relatesIssues) return { now, policy, silences, flushes: new Flushes(), sources: new Map() }
  const latest = new Map(stored)
  const seen: Issue[] = [...stored.values()]
  for (const command of commands) {
    const { issue } = transition(latest.get(command.issueId) ?? null, command, now)
    if (!issue) continue
    latest.set(issue.id, issue)
    seen.push(issue)
  }

  const stances = new Map(seen.map((issue) => [issue, policy.stancesOf(issue)]))
  const changes: StanceChanges = { gained: [], lost: [], woken: [] }
  for (const [id, issue] of latest) {
    const before = stances.get(stored.get(id) as Issue) ?? []
    const after = stances.get(issue) ?? []
    changes.gained.push(...without(after, before))
    changes.lost.push(...without(before, after))
  }
  for (const { kind, issueId } of commands) if (kind === 'wake') changes.woken.push(issueId)
  await writeStances(tx, ref, changes)
  const [sources, flushes] = await Promise.all([
    findSources(tx, ref, [...stances.values()].flat()),
    findFlushes(tx, ref, new Set(seen.flatMap((issue) => groupKeys(issue, policy)))),
  ])
  return { now, policy, silences, flushes: new Flushes(flushes), sources }
}

function without(these: Stance[], those: Stance[]): Stance[] {
  return these.filter(({ key, side }) => !those.some((other) => other.key === key && other.side === side))
}

/** In the commit that changes the inhibit rules, so that no issue is ever routed by half of them. */
export async function rebuildStances(tx: Store, projectRef: string, { stancesOf }: Policy): Promise<void> {
  await clearStances(tx, projectRef)
  let before: number | undefined
  do {
    const issues = await listIssues(tx, projectRef, { states: ['open', 'snoozed'] }, before, REBUILD_PAGE)
    await writeStances(tx, projectRef, { gained: issues.flatMap(stancesOf), lost: [], woken: [] })
    before = issues[REBUILD_PAGE - 1]?.openedSeq
  } while (before !== undefined)
}
