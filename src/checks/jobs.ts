import type { Writer } from '../ingest/writer.ts'
import type { Job } from '../schedule/job.ts'
import type { Services } from '../services.ts'

export function checkJobs(_services: Services, _writer: Writer): Job[] {
  return []
}
