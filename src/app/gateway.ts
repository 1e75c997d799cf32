import type postgres from 'postgres'
import { checkJobs } from '../checks/jobs.ts'
import { promptChecks } from '../checks/prompt.ts'
import { createCallers } from '../config/callers.ts'
import { Catalog } from '../config/catalog.ts'
import type { FreshCache } from '../config/fresh-cache.ts'
import { BUILT_IN_KINDS, type Kinds } from '../config/kinds.ts'
import { DEFAULT_PROJECT, type Project } from '../config/project.ts'
import { checkKeys } from '../config/rekey.ts'
import { createVault, type Vault } from '../config/vault.ts'
import { Dispatcher } from '../dispatch/dispatcher.ts'
import { failingJob } from '../dispatch/failing.ts'
import { probeJob } from '../dispatch/probes.ts'
import { reviewJob } from '../dispatch/reviews.ts'
import { heartbeatJobs } from '../ingest/heartbeat-jobs.ts'
import { Refusals, uptimeJob } from '../ingest/refusals.ts'
import { SourceHealth } from '../ingest/source-health.ts'
import { sourceIssueJobs } from '../ingest/source-issues.ts'
import { SourceTraffic } from '../ingest/traffic.ts'
import { broadcastJob } from '../schedule/broadcasts.ts'
import { relayJobs } from '../schedule/relay.ts'
import { restJob } from '../schedule/rest.ts'
import { retentionJob } from '../schedule/retention.ts'
import { searchJob } from '../schedule/search.ts'
import { Timers } from '../schedule/timers.ts'
import { typeCountJob } from '../schedule/type-counts.ts'
import type { Job } from '../services/job.ts'
import type { Services } from '../services/services.ts'
import { adaptToCitus, isDistributed } from '../store/citus.ts'
import { insertProject } from '../store/projects.ts'
import { createStore } from '../store/store.ts'
import type { Caller } from '../values/access.ts'
import { hashToken } from '../values/access.ts'
import { type IngestLimit, LimitedWriter } from '../writer/limit.ts'
import { type Submits, Writer } from '../writer/writer.ts'

/** What a runtime provides. */
export interface Platform extends Omit<Services, 'store' | 'catalog'> {
  /** A connection to a migrated database. */
  sql: postgres.Sql
  adminToken: string
  secretKey: string
  /** Opens stored secrets and seals none. Set while the key is rotated. */
  fallbackSecretKey?: string
  /** A longer pause between runs of the `uptime` job counts as the gateway being down. */
  outageAfterMs: number
  ingestLimit?: IngestLimit
  /** How many bytes of projects' documents and silences to keep compiled. */
  catalogBytes?: number
  kinds?: Kinds
}

/** The config file that a process follows. */
export interface ConfigFile {
  name: string
  /** Why it cannot be applied as it is now. */
  fault: string | undefined
  /** Of a file that has been faulty since the start, it is not known which projects it names. */
  mayName(projectRef: string): boolean
  /** Reads it again. Resolves to why it was not applied, if it was not, and never rejects. */
  reload(): Promise<string | undefined>
}

/** The running application, the same on every runtime. The faces call the functions of `app/` with it. */
export interface Gateway extends Services {
  adminTokenHash: string
  vault: Vault
  callers: FreshCache<Caller>
  writer: Submits
  dispatcher: Dispatcher
  refusals: Refusals
  sourceHealth: SourceHealth
  traffic: SourceTraffic
  promptChecks(project: Project, names: readonly string[]): Promise<void>
  jobs: Job[]
  configFile?: ConfigFile
}

export function createGateway({
  sql,
  adminToken,
  secretKey,
  fallbackSecretKey,
  outageAfterMs,
  ingestLimit,
  catalogBytes,
  kinds = BUILT_IN_KINDS,
  ...ports
}: Platform): Gateway {
  const store = createStore(sql)
  const { clock } = ports
  const vault = createVault(secretKey, fallbackSecretKey)
  const services: Services = { ...ports, store, catalog: new Catalog(store, vault, clock, kinds, catalogBytes) }
  const dispatcher = new Dispatcher(services)
  const writer = new Writer(services, (lane) => dispatcher.stir(lane))
  // Timers, heartbeats and scheduled checks are never held to the limit.
  const requestWriter = ingestLimit ? new LimitedWriter(writer, clock, ingestLimit) : writer
  const timers = new Timers(services, writer, outageAfterMs)
  const refusals = new Refusals(store)
  const sourceHealth = new SourceHealth(store)
  const traffic = new SourceTraffic(services)
  const jobs: Job[] = [
    uptimeJob(services, refusals, outageAfterMs),
    { name: 'timers', role: 'dispatch', everyMs: 500, run: () => timers.ringDue() },
    { name: 'reroute', role: 'dispatch', everyMs: 1000, run: () => timers.reroute() },
    ...relayJobs(services, writer),
    broadcastJob(services, writer),
    typeCountJob(services),
    reviewJob(services, writer),
    probeJob(services, dispatcher),
    { name: 'deliveries', role: 'dispatch', everyMs: 500, run: () => dispatcher.poll() },
    failingJob(services, writer),
    searchJob(services, writer),
    retentionJob(services),
    { name: 'source-traffic', role: 'ingest', everyMs: 1000, run: () => traffic.flush() },
    ...sourceIssueJobs(services, writer, sourceHealth),
    ...heartbeatJobs(services, writer, outageAfterMs),
    ...checkJobs(services, writer),
    restJob(services),
  ]
  return {
    ...services,
    adminTokenHash: hashToken(adminToken),
    vault,
    callers: createCallers(store, services.catalog, clock),
    writer: requestWriter,
    dispatcher,
    refusals,
    sourceHealth,
    traffic,
    promptChecks: (project, names) => promptChecks(services, project, names),
    jobs,
  }
}

/** Once at start. */
export async function prepareGateway({ store, clock, catalog, vault }: Gateway): Promise<void> {
  if (await isDistributed(store)) adaptToCitus(store)
  await checkKeys(store, vault)
  await insertProject(store, DEFAULT_PROJECT, clock())
  await catalog.get(DEFAULT_PROJECT)
}
