import { type Limits, limitsOf } from '../config/fleet.ts'
import type { Project } from '../config/project.ts'
import { LIMIT_REACHED } from '../config/types.ts'
import type { Command } from '../model/command.ts'
import type { Issue } from '../model/issue.ts'
import { ownReport } from '../model/own-report.ts'
import type { Report } from '../model/report.ts'
import { rankOf } from '../model/severity.ts'
import type { Services } from '../services/services.ts'
import { countWaiting } from '../store/backlog.ts'
import type { ProjectRow } from '../store/projects.ts'
import type { Store } from '../store/store.ts'
import { MINUTE } from '../values/duration.ts'
import { FLEET } from '../values/fleet.ts'
import { Refusal } from '../values/refusal.ts'
import type { Result } from './batch.ts'

/** The issue about a limit ends this long after the last refusal. */
const LAPSE_MS = 15 * MINUTE
/** What the gateway and its operator have to say always gets in. */
const EXEMPT = new Set(['advisor', 'heartbeat', 'broadcast'])

export class OverQuota extends Refusal {}

export interface TurnedAway {
  commands: ReadonlySet<Command>
  refusal: OverQuota
  /** Opens or renews the issue that says so. */
  notice: Report
}

/** Under the project's lock: the reports that would open an issue past its limits. What is open is never held to them. */
export async function turnAway(
  { catalog, clock }: Services,
  tx: Store,
  { counts }: ProjectRow,
  project: Project,
  stored: ReadonlyMap<string, Issue>,
  commands: readonly Command[],
): Promise<TurnedAway | undefined> {
  const limits = project.ref === FLEET ? undefined : limitsOf((await catalog.fleet(tx)).document, project.ref)
  if (!limits) return undefined
  const openings = commands.filter(
    (command): command is Report =>
      command.kind === 'report' &&
      (stored.get(command.issueId)?.state ?? 'resolved') === 'resolved' &&
      !EXEMPT.has(command.producer.source.kind) &&
      (command.plain || command.finding.state !== 'resolved'),
  )
  if (openings.length === 0) return undefined

  const { open_issues: mostOpen, waiting_deliveries: mostWaiting } = limits
  const backedUp = mostWaiting && (await countWaiting(tx, project.ref, mostWaiting)) >= mostWaiting
  const room = backedUp ? 0 : Math.max(0, (mostOpen ?? Infinity) - openIn(counts))
  if (room >= openings.length) return undefined
  const admitted = new Set([...new Set(gravestFirst(openings).map(({ issueId }) => issueId))].slice(0, room))
  const refused = new Set(openings.filter(({ issueId }) => !admitted.has(issueId)))
  if (refused.size === 0) return undefined

  const limit = backedUp ? 'waiting_deliveries' : 'open_issues'
  const what = `its limit of ${limits[limit]} ${limit.replace('_', ' ')}`
  const now = clock()
  const finding = {
    type: LIMIT_REACHED,
    fingerprint: `limit=${limit}`,
    title: `New issues are refused: the project is at ${what}`,
    labels: { limit },
    expiresAt: now + LAPSE_MS,
  }
  return {
    commands: refused,
    refusal: new OverQuota('conflict', `the project is at ${what}, so no issue is opened`),
    notice: ownReport(finding, project, now),
  }
}

/** Whether the project's row alone shows that so many more issues would be let in. */
export function hasRoom(limits: Limits | undefined, { counts }: ProjectRow, issues: number): boolean {
  return !limits || (!limits.waiting_deliveries && openIn(counts) + issues <= (limits.open_issues ?? Infinity))
}

function openIn(counts: ProjectRow['counts']): number {
  return Object.entries(counts).reduce((sum, [key, count]) => sum + (/^(open|snoozed):/.test(key) ? count : 0), 0)
}

function gravestFirst(reports: Report[]): Report[] {
  return reports.toSorted((a, b) => rankOf(a.content.severity) - rankOf(b.content.severity))
}

/** A result for each command that was asked for, from those of the commands that were let in. */
export function withRefusals(
  asked: readonly Command[],
  results: readonly Result[],
  { commands, refusal }: TurnedAway,
): Result[] {
  let next = 0
  return asked.map((command) => (commands.has(command) ? { effect: 'ignored', refusal } : (results[next++] as Result)))
}
