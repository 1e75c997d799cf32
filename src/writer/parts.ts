import type { Command } from '../model/command.ts'
import { transition } from '../model/lifecycle.ts'
import type { Policy } from '../routing/policy.ts'
import type { Services } from '../services/services.ts'
import { splitByStoredSize } from '../store/issue-portions.ts'
import type { Batch, Result } from './batch.ts'
import { absences, firingIn, type TooLarge } from './transitions.ts'

type Commit = (commands: Command[]) => Promise<Result[] | TooLarge>

/**
 * Commits one request in as many commits as its stored issues need, with each issue's commands in their order. Where
 * there are several commits, the results leave out the issues, which together would not fit.
 */
export async function commitInParts(
  { store, catalog, clock }: Services,
  projectRef: string,
  { commands, snapshot }: Batch,
  commit: Commit,
): Promise<Result[]> {
  const { policy } = await catalog.get(projectRef)
  const reached = new Set<string>()

  async function commitAll(all: Command[]): Promise<Result[]> {
    const results = new Array<Result>(all.length)
    async function commitPart(part: number[]): Promise<void> {
      const outcome = await commit(part.map((at) => all[at] as Command))
      // Its issues have grown since they were measured, or lead to others. A single command is never too large.
      if (outcome === 'too large') {
        await commitPart(part.slice(0, part.length >> 1))
        return commitPart(part.slice(part.length >> 1))
      }
      for (const [nth, result] of outcome.entries()) {
        if (result.issueId) reached.add(result.issueId)
        results[part[nth] as number] = part.length === all.length ? result : { ...result, issue: undefined }
      }
    }

    const positions = new Map<string, number[]>()
    for (const [at, { issueId }] of all.entries()) if (!positions.get(issueId)?.push(at)) positions.set(issueId, [at])
    for await (const ids of splitByStoredSize(store, projectRef, causesFirst(all, policy, clock())))
      await commitPart(ids.flatMap((id) => positions.get(id) ?? []).sort((a, b) => a - b))
    return results
  }

  const results = await commitAll(commands)
  if (!snapshot) return results
  const unreached = (await firingIn(store, projectRef, snapshot)).filter((id) => !reached.has(id))
  return results.concat(await commitAll(absences(unreached, [], snapshot)))
}

/** The commands' issues. A cause holds its symptoms wherever it comes in a request, so its commit must not follow theirs. */
function causesFirst(commands: readonly Command[], policy: Policy, now: number): string[] {
  const ids = [...new Set(commands.map(({ issueId }) => issueId))]
  if (!policy.relatesIssues) return ids
  const ranks = new Map<string, number>()
  for (const command of commands) {
    const reported = command.kind === 'report' ? transition(null, command, now).issue : null
    const sides = reported ? policy.inhibitSidesOf(reported).map(({ side }) => side) : []
    // A cause that is also a symptom comes between the two.
    if (sides.some((side) => side !== 'target'))
      ranks.set(command.issueId, sides.every((side) => side === 'source') ? -2 : -1)
  }
  return ids.sort((a, b) => (ranks.get(a) ?? 0) - (ranks.get(b) ?? 0))
}
