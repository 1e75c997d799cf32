import type { Writer } from '../ingest/writer.ts'
import type { Services } from '../services.ts'
import { indexNextEvents, projectsToIndex } from '../store/search-index.ts'
import type { Job } from './job.ts'

/** Keeps large projects searchable. It hurries only while their ingest is quiet: what lags is found by reading it. */
export function searchJob({ store }: Services, writer: Writer): Job {
  return {
    name: 'search',
    role: 'dispatch',
    everyMs: 5000,
    async run() {
      let hurry = false
      for (const ref of await projectsToIndex(store)) {
        if ((await indexNextEvents(store, ref)) && !writer.isBusy(ref)) hurry = true
      }
      return hurry
    },
  }
}
