import type { Gateway } from '../gateway.ts'
import type { Issue } from '../model/issue.ts'

export interface Suppressors {
  /** Ids of silences. */
  silencedBy: string[]
  /** Ids of issues. */
  inhibitedBy: string[]
}

/** What suppresses each of these issues now, in their order. */
export async function findSuppressors(
  { catalog, clock }: Gateway,
  projectRef: string,
  issues: readonly Issue[],
): Promise<Suppressors[]> {
  const { silences } = await catalog.get(projectRef)
  const now = clock()
  return issues.map((issue) => ({ silencedBy: silences.on(issue, now).map(({ id }) => id), inhibitedBy: [] }))
}
