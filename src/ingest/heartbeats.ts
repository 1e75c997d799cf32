import type { Ping } from '../../adapters/sources/source.ts'
import type { Project } from '../config/project.ts'
import type { Finding } from '../model/finding.ts'
import { issueId } from '../model/identity.ts'
import { type Report, reportOf } from '../model/report.ts'
import type { Services } from '../services/services.ts'
import { upsertWatches, type Watch } from '../store/heartbeats.ts'
import type { Result } from '../writer/batch.ts'
import type { Submits } from '../writer/writer.ts'

type Ingest = Services & { writer: Submits }

export function watchOf(projectRef: string, source: string, { silence, timeoutMs }: Ping, since: number): Watch {
  return {
    projectRef,
    issueId: issueId(projectRef, silence.type, silence.fingerprint),
    source,
    silence,
    timeoutMs,
    since,
  }
}

/** The source's `resolve_after` and `snapshot` do not apply: only a ping ends a silence. */
export function reportOn(project: Project, { source, silence }: Watch, news: Partial<Finding>, now: number): Report {
  const producer = { name: source, source: { kind: 'heartbeat', ref: source }, updateIntervalMs: 0 }
  return reportOf({ ...silence, ...news }, producer, project, now)
}

/** Starts each wait again, and ends any silence that has been reported. */
export async function recordPings(
  { store, writer, clock }: Ingest,
  project: Project,
  source: string,
  pings: readonly Ping[],
): Promise<Result[]> {
  const now = clock()
  const watches = pings.map((ping) => watchOf(project.ref, source, ping, now))
  const alive = watches.filter(({ timeoutMs }) => timeoutMs > 0)
  const ended = watches.filter(({ timeoutMs }) => timeoutMs === 0)
  await upsertWatches(store, ended, false)
  await upsertWatches(store, alive, true)
  const commands = alive.map((watch) => reportOn(project, watch, { state: 'resolved' }, now))
  const results = await writer.submit(project.ref, { commands })
  return watches.map((_, at) => ({ effect: results[at]?.effect === 'resolved' ? 'resolved' : 'unchanged' }))
}
