import type { Job } from '../services/job.ts'
import type { Services } from '../services/services.ts'
import { endStalledSessions } from '../store/stalled.ts'
import { SECOND } from '../values/duration.ts'

/** Well under the 10 seconds after which Prometheus and vmalert give a request up. */
const SILENT_MS = 5 * SECOND

/** Frees the locks of a replica that is paused or cut off. Its transaction is undone, and it had acknowledged none of it. */
export function stalledSessionsJob({ store, log }: Services, role: Job['role']): Job {
  return {
    name: 'stalled-sessions',
    role,
    everyMs: SECOND,
    async run() {
      const sessions = await endStalledSessions(store, SILENT_MS)
      if (sessions > 0) log.warn({ sessions }, 'took back the locks of a process that has gone silent')
    },
  }
}
