import type { Issue } from '../model/issue.ts'
import { inhibits } from '../routing/inhibition.ts'
import { findSources } from '../store/relations.ts'
import type { Gateway } from './gateway.ts'

export interface Suppressors {
  /** Ids of silences. */
  silencedBy: string[]
  /** Ids of issues; at most 20 for each inhibit rule. */
  inhibitedBy: string[]
}

/** What suppresses each of these issues now, in their order. */
export async function findSuppressors(
  { store, catalog, clock }: Gateway,
  projectRef: string,
  issues: readonly Issue[],
): Promise<Suppressors[]> {
  const { silences, policy } = await catalog.get(projectRef)
  const inhibitSides = issues.map(policy.inhibitSidesOf)
  const sources = await findSources(store, projectRef, inhibitSides.flat())
  const now = clock()
  return issues.map((issue, at) => {
    const inhibitors = inhibitSides[at]?.flatMap(
      (own) => sources.get(own.key)?.filter((other) => inhibits(other, own)) ?? [],
    )
    return {
      silencedBy: silences.on(issue, now).map(({ id }) => id),
      inhibitedBy: [...new Set(inhibitors?.map(({ issueId }) => issueId))],
    }
  })
}
