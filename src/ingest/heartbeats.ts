import type { Ping } from '../../adapters/sources/source.ts'
import type { Project } from '../config/project.ts'
import { deferredExpiry } from '../model/downtime.ts'
import type { Finding } from '../model/finding.ts'
import { issueId } from '../model/identity.ts'
import { type Report, reportOf } from '../model/report.ts'
import { iso } from '../model/views.ts'
import type { ProjectRuns } from '../schedule/project-runs.ts'
import type { Services } from '../services.ts'
import {
  deleteHeartbeat,
  dueHeartbeats,
  type HeartbeatRow,
  listHeartbeats,
  projectsWithNewDocument,
  setHeartbeatDue,
  setHeartbeatVersion,
  upsertWatches,
  type Watch,
} from '../store/heartbeats.ts'
import { findProject } from '../store/projects.ts'
import { listOutages } from '../store/uptime.ts'
import type { Result } from './submission.ts'
import type { Writer } from './writer.ts'

type Ingest = Services & { writer: Writer }

const BATCH_HEARTBEATS = 200

function watchOf(projectRef: string, source: string, { silence, timeoutMs }: Ping, since: number): Watch {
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
function reportOn(project: Project, { source, silence }: Watch, news: Partial<Finding>, now: number): Report {
  const producer = { name: source, source: { kind: 'heartbeat', ref: source }, updateIntervalMs: 0 }
  return reportOf({ ...silence, ...news }, producer, project, now)
}

function isWanted(project: Project, { source, silence }: Watch): boolean {
  return project.sources.get(source)?.adapter.kind === silence.source?.kind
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

/** Starts to wait for heartbeats that are new in a document, so that one which never pings is missed too. */
export async function followDocuments(ingest: Ingest, runs: ProjectRuns): Promise<boolean> {
  runs.startEach(await projectsWithNewDocument(ingest.store), async ({ projectRef, configVersion }) =>
    follow(ingest, await ingest.catalog.version(projectRef, configVersion)),
  )
  return runs.outcome()
}

async function follow({ store, writer, clock }: Ingest, project: Project): Promise<void> {
  const now = clock()
  const watches = [...project.sources].flatMap(([name, { adapter, config }]) =>
    adapter.expects ? [watchOf(project.ref, name, adapter.expects(config, name), now)] : [],
  )
  await upsertWatches(store, watches, false)
  for (const row of await listHeartbeats(store, project.ref)) {
    if (isWanted(project, row)) continue
    await writer.submit(project.ref, { commands: [reportOn(project, row, { state: 'resolved' }, now)] })
    await deleteHeartbeat(store, row)
  }
  await setHeartbeatVersion(store, project.ref, project.version)
}

/** Opens an issue for each heartbeat that is overdue, not counting time that the gateway was down. */
export async function reportSilences(ingest: Ingest, runs: ProjectRuns, outageAfterMs: number): Promise<boolean> {
  const { store, clock } = ingest
  const now = clock()
  const due = await dueHeartbeats(store, now, BATCH_HEARTBEATS)
  const outages = due.length > 0 ? await listOutages(store, now, outageAfterMs) : []
  function examine(row: HeartbeatRow): Promise<unknown> {
    const deadline = deferredExpiry(row.since + row.timeoutMs, row.since, outages)
    return deadline > now ? setHeartbeatDue(store, row, deadline) : reportSilence(ingest, row, now)
  }
  runs.startEach(due, examine, due.length === BATCH_HEARTBEATS)
  return runs.outcome()
}

/** Reports before it marks the row, so that a crash between the two repeats the report and never loses it. */
async function reportSilence(
  { store, writer, catalog, clock }: Ingest,
  row: HeartbeatRow,
  readAt: number,
): Promise<void> {
  const stored = await findProject(store, row.projectRef)
  const project = stored && (await catalog.at(store, stored))
  // A replica can take a ping for a moment after its source is removed, which puts the row back.
  if (!project || !isWanted(project, row)) return deleteHeartbeat(store, row)
  const submit = (news: Partial<Finding>): Promise<Result[]> =>
    writer.submit(project.ref, { commands: [reportOn(project, row, news, clock())] })
  // Dated when the row was read, the report loses to a ping that has been applied since.
  await submit({ detail: `Nothing received since ${iso(row.since)}.`, observedAt: readAt })
  if (!(await setHeartbeatDue(store, row, null))) await submit({ state: 'resolved' })
}
