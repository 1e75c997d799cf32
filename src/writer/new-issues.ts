import { limitsOf } from '../config/fleet.ts'
import type { Project } from '../config/project.ts'
import type { Command } from '../model/command.ts'
import type { Services } from '../services/services.ts'
import { type Guessed, insertIfUnchanged } from '../store/changes.ts'
import type { ProjectRow } from '../store/projects.ts'
import type { Prepared } from '../store/store.ts'
import type { StoredIssue } from '../store/transitions.ts'
import { PORTION_BYTES } from '../values/limits.ts'
import { sizeOf } from '../values/size.ts'
import { commandsLeft, complete, isDone, type Part, type Result } from './batch.ts'
import { isRelated, unrelated } from './context.ts'
import { setApart } from './identities.ts'
import { PendingCommit } from './pending-commit.ts'
import { hasRoom } from './quota.ts'

/** A storm's first request would hold up everything else in the process while it is worked out. */
const MOST_COMMANDS = 2048

interface Worked {
  part: Part
  results: Result[]
  lanes: Set<string>
  seen: ProjectRow
  leaves: ProjectRow
}

/**
 * Commits in one round trip the parts that seem to hold only new issues. It works from each project's row as this
 * process last saw it, and the database stores a part only if that and the guess were right. The rest are left.
 */
export async function commitNewIssues(services: Services, parts: readonly Part[]): Promise<void> {
  const { catalog } = services
  const lastSeen = ({ projectRef }: Part): ProjectRow | undefined => catalog.lastSeen(projectRef)
  const behind = parts[0]?.behind
  let plan = await workOut(services, parts, (part) => behind?.part.leaves ?? lastSeen(part))
  await behind?.over
  if (behind && plan?.worked.some(({ part, seen }) => seen !== lastSeen(part)))
    plan = await workOut(services, parts, lastSeen)
  if (!plan) return

  const stored = new Set(await plan.send())
  for (const { part, results, lanes, leaves } of plan.worked) {
    if (!stored.has(part.projectRef)) continue
    complete(part, results)
    part.lanes = lanes
    catalog.remember(leaves)
  }
}

async function workOut(
  services: Services,
  parts: readonly Part[],
  rowOf: (part: Part) => ProjectRow | undefined,
): Promise<{ worked: Worked[]; send: Prepared<string[]> } | undefined> {
  const { store, catalog, clock } = services
  const worked: Worked[] = []
  let bytes = 0
  const now = clock()
  const all: Guessed[] = []
  for (const part of parts) {
    const seen = part.seemsNew && !isDone(part) && part.commands.length <= MOST_COMMANDS && rowOf(part)
    if (!seen) continue
    const project = await catalog.at(store, seen)
    const { commands, wanted } = setApart(commandsLeft(part), new Map(), project, now)
    const limits = limitsOf((await catalog.fleet()).document, seen.ref)
    if (wanted.length > 0 || !hasRoom(limits, seen, commands.length)) continue
    const applied = applyAlone(project, seen, commands, now, services.publicUrl)
    if (!applied) continue
    const { results, pending } = applied
    const changes = Object.assign(pending.takeChanges(), { seen })
    // The rest of a new issue's rows is small, and measuring it too would cost as much as the lifecycle.
    for (const command of commands) if (command.kind === 'report') bytes += sizeOf(command.content)
    for (const delivery of changes.deliveries) bytes += delivery.bytes ?? 0
    if (bytes > PORTION_BYTES) break
    if (changes.events.length === 0) continue
    part.leaves = { ...seen, ...changes.counters }
    worked.push({ part, results, lanes: pending.lanes, seen, leaves: part.leaves })
    all.push(changes)
  }
  return worked.length > 0 ? { worked, send: insertIfUnchanged(store, all) } : undefined
}

/** Gives up at an issue that a group or an inhibit rule takes in, since that depends on other rows than the project's. */
function applyAlone(
  project: Project,
  seen: ProjectRow,
  commands: readonly Command[],
  now: number,
  publicUrl: string,
): { results: Result[]; pending: PendingCommit } | undefined {
  const issues = new Map<string, StoredIssue>()
  const pending = new PendingCommit(project, seen, issues, unrelated(project, now), publicUrl)
  const results: Result[] = []
  for (const command of commands) {
    results.push(pending.apply(command))
    if (
      pending.concernsGroups ||
      (project.policy.relatesIssues && isRelated(issues.get(command.issueId), project.policy))
    )
      return undefined
  }
  return { results, pending }
}
