import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { OPERATOR_TOKEN, startAdvisor } from '../test/support/serve.ts'
import { alertsUrl, benchDocument, percentile, residentMb, startSink, WORKLOADS, wrk } from './rig.ts'

/** The embedded database: how fast it starts, how much it takes in, and whether the process stays responsive. */
export async function embedded({ seconds }) {
  const ADVISOR_DATA_DIR = mkdtempSync(join(tmpdir(), 'advisor-bench-'))
  const sink = await startSink()
  async function timedStart(which: string) {
    const started = performance.now()
    const running = await startAdvisor({ ADVISOR_DATA_DIR })
    console.log(`${which} start: ${((performance.now() - started) / 1000).toFixed(1)} s`)
    return running
  }

  let advisor = await timedStart('first')
  try {
    await advisor.api('PUT', 'config', benchDocument(sink.url))
    await wrk(alertsUrl(advisor), WORKLOADS[0], OPERATOR_TOKEN, 'repeat', 8)
    const table = {}
    for (const [at, workload] of WORKLOADS.entries()) {
      const loading = wrk(
        alertsUrl(advisor),
        workload,
        OPERATOR_TOKEN,
        workload.kind === 'new' ? `new${at}` : 'repeat',
        seconds,
      )
      const times = []
      for (const until = performance.now() + seconds * 1000; performance.now() < until; await sleep(20)) {
        const started = performance.now()
        await (await fetch(`${advisor.url}/healthz`)).text()
        times.push(performance.now() - started)
      }
      table[workload.name] = {
        'alerts/s': Math.round((await loading).rate),
        '/healthz p99 ms': Math.round(percentile(times, 0.99)),
        'resident MB': Math.round(residentMb(advisor.child.pid)),
      }
    }
    console.table(table)
    await advisor.stop()
    advisor = await timedStart('warm')
  } finally {
    await advisor.stop()
    sink.stop()
    rmSync(ADVISOR_DATA_DIR, { recursive: true, force: true })
  }
}
