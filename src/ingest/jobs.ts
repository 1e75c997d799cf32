import { SECOND } from '../model/duration.ts'
import type { Job } from '../schedule/job.ts'
import { ProjectRuns } from '../schedule/project-runs.ts'
import type { Services } from '../services.ts'
import { followDocuments, reportSilences } from './heartbeats.ts'
import { flushTraffic } from './traffic.ts'
import type { Writer } from './writer.ts'

export function sourceJobs(services: Services, writer: Writer, outageAfterMs: number): Job[] {
  const { store } = services
  const ingest = { ...services, writer }
  const [following, reporting] = [new ProjectRuns(), new ProjectRuns()]
  return [
    { name: 'source-traffic', role: 'ingest', everyMs: SECOND, run: () => flushTraffic(store) },
    { name: 'heartbeat-documents', role: 'dispatch', everyMs: SECOND, run: () => followDocuments(ingest, following) },
    { name: 'heartbeats', role: 'dispatch', everyMs: 500, run: () => reportSilences(ingest, reporting, outageAfterMs) },
  ]
}
