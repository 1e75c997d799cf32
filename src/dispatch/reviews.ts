import { type Destination, type Project, sameAddress } from '../config/project.ts'
import type { Command, LineOutcome } from '../model/command.ts'
import { soonestFallbackMs } from '../model/delivery.ts'
import type { Job } from '../services/job.ts'
import { ProjectRuns } from '../services/project-runs.ts'
import type { Services } from '../services/services.ts'
import { findProject } from '../store/projects.ts'
import { closeReviews, dueReviews, type Review } from '../store/reviews.ts'
import type { Writer } from '../writer/writer.ts'

const BATCH = 1000

type Verdict = Partial<Pick<LineOutcome, 'what' | 'was'>> & { next: number | null }

/** Tells routing of each opening that was withdrawn, is overdue, or went where its destination no longer points. */
export function reviewJob(services: Services, writer: Writer): Job {
  const runs = new ProjectRuns()
  async function run(): Promise<boolean> {
    const byProject = new Map<string, Review[]>()
    for (const row of await dueReviews(services.store, services.clock(), BATCH))
      if (!byProject.get(row.projectRef)?.push(row)) byProject.set(row.projectRef, [row])
    for (const [projectRef, rows] of byProject) runs.start(projectRef, () => review(services, writer, projectRef, rows))
    return runs.outcome()
  }
  return { name: 'reviews', role: 'dispatch', everyMs: 500, run }
}

/** Routing hears first, since hearing twice does no harm. */
async function review(
  { store, catalog, clock }: Services,
  writer: Writer,
  projectRef: string,
  rows: Review[],
): Promise<boolean> {
  const row = await findProject(store, projectRef)
  if (!row) return false
  const project = await catalog.at(store, row)
  const versions = new Map<number | null, Project>()
  for (const version of new Set(rows.flatMap(({ sentVersion }) => sentVersion ?? [])))
    versions.set(version, await catalog.version(projectRef, version))

  const judged = rows.map((each) => {
    const sentTo = versions.get(each.sentVersion)?.destinations.get(each.destination)
    return { ...each, ...verdictOn(each, sentTo, project.destinations.get(each.destination), clock()) }
  })
  const commands = judged.flatMap(({ issueId, destination, episode, incident, what, was }): Command[] =>
    what ? [{ kind: 'outcome', issueId, outcome: { destination, episode, incident, what, was } }] : [],
  )
  await writer.submit(projectRef, { commands })
  for (const destination of new Set(rows.map((each) => each.destination)))
    await closeReviews(
      store,
      { projectRef, destination },
      judged.filter((each) => each.destination === destination),
    )
  return rows.length === BATCH
}

/** `sentTo` is the destination as it was at the opening's last attempt. */
export function verdictOn(
  { status, probeAt, createdAt, owedSince, incident }: Review,
  sentTo: Destination | undefined,
  destination: Destination | undefined,
  now: number,
): Verdict {
  if (!destination) return { next: null }
  if (status === 'pending' || probeAt !== null) {
    if (!destination.fallback) return { next: null }
    const { afterMs } = destination.fallback
    const overdueAt = Math.max(owedSince + afterMs, createdAt + soonestFallbackMs({ incident }, afterMs))
    return overdueAt <= now ? { what: 'overdue', next: null } : { next: overdueAt }
  }
  if (status !== 'skipped' && (!sentTo || sameAddress(sentTo, destination))) return { next: null }
  if (!sentTo || sameAddress(sentTo, destination)) return { what: 'unaccepted', next: null }
  const was = sentTo.holdsIncidents ? 'pager' : sentTo.kind === destination.kind ? undefined : 'other kind'
  return { what: 'moved', was, next: null }
}
