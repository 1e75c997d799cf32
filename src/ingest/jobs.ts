import type { Job } from '../schedule/job.ts'
import type { Services } from '../services.ts'
import type { Writer } from './writer.ts'

export function sourceJobs(_services: Services, _writer: Writer): Job[] {
  return []
}
