import type { Command } from '../model/command.ts'
import type { Issue } from '../model/issue.ts'
import { transition } from '../model/lifecycle.ts'
import type { Policy } from '../routing/policy.ts'
import type { Services } from '../services/services.ts'
import { splitByStoredSize } from '../store/issue-portions.ts'
import type { Result } from './batch.ts'
import type { TooLarge } from './transitions.ts'

/** Gives back its commands, uncommitted, if their stored issues are too large. */
type Commit = (commands: Command[]) => Promise<Result[] | TooLarge>

/**
 * Commits one request's commands in as many commits as their stored issues need. Each issue's commands stay together
 * and in order. Where there are several commits, the results leave out the issues, which together would not fit.
 */
export async function commitInParts(
  services: Services,
  projectRef: string,
  commands: readonly Command[],
  commit: Commit,
): Promise<Result[]> {
  const positions = new Map<string, number[]>()
  for (const [at, { issueId }] of commands.entries())
    if (!positions.get(issueId)?.push(at)) positions.set(issueId, [at])
  const { policy } = await services.catalog.get(projectRef)
  const ids = causesFirst([...positions.keys()], commands, policy, services.clock())

  const results = new Array<Result>(commands.length)
  for await (const part of splitByStoredSize(services.store, projectRef, ids)) {
    const own = part.flatMap((id) => positions.get(id) ?? []).sort((a, b) => a - b)
    const outcome = await commit(own.map((at) => commands[at] as Command))
    // Another process may have made the issues larger since they were measured.
    const done = 'tooLarge' in outcome ? await commitInParts(services, projectRef, outcome.tooLarge, commit) : outcome
    if (part.length === ids.length) return done
    for (const [nth, result] of done.entries()) results[own[nth] as number] = { ...result, issue: undefined }
  }
  return results
}

/** A cause holds its symptoms wherever it comes in a request, so it must not be left to a later commit than theirs. */
function causesFirst(ids: string[], commands: readonly Command[], policy: Policy, now: number): string[] {
  if (!policy.relatesIssues) return ids
  const ranks = new Map<string, number>()
  for (const command of commands) {
    const reported: Issue | null = command.kind === 'report' ? transition(null, command, now).issue : null
    const sides = reported ? policy.inhibitSidesOf(reported).map(({ side }) => side) : []
    // A cause that is also a symptom comes between the two.
    if (sides.some((side) => side !== 'target'))
      ranks.set(command.issueId, sides.every((side) => side === 'source') ? -2 : -1)
  }
  return ids.sort((a, b) => (ranks.get(a) ?? 0) - (ranks.get(b) ?? 0))
}
