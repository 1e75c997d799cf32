import { DAY, MINUTE, SECOND } from '../model/duration.ts'
import type { Job } from '../schedule/job.ts'
import type { Services } from '../services.ts'
import { deleteReceiptsBefore } from '../store/receipts.ts'
import { deleteRejectsBefore } from '../store/rejects.ts'
import { followDocuments, reportSilences } from './heartbeats.ts'
import { flushTraffic } from './traffic.ts'
import type { Writer } from './writer.ts'

const REJECTS_KEPT_MS = 14 * DAY
const RECEIPTS_KEPT_MS = 7 * DAY

export function sourceJobs(services: Services, writer: Writer, outageAfterMs: number): Job[] {
  const { store, clock } = services
  const ingest = { ...services, writer }
  return [
    { name: 'source-traffic', role: 'ingest', everyMs: SECOND, run: () => flushTraffic(store) },
    { name: 'heartbeat-documents', role: 'dispatch', everyMs: SECOND, run: () => followDocuments(ingest) },
    { name: 'heartbeats', role: 'dispatch', everyMs: 500, run: () => reportSilences(ingest, outageAfterMs) },
    {
      name: 'source-retention',
      role: 'dispatch',
      everyMs: MINUTE,
      async run() {
        await deleteRejectsBefore(store, clock() - REJECTS_KEPT_MS)
        await deleteReceiptsBefore(store, clock() - RECEIPTS_KEPT_MS)
      },
    },
  ]
}
