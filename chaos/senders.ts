import { setTimeout as sleep } from 'node:timers/promises'
import { pick, seeded } from '../simulation/random.ts'
import { OPERATOR_TOKEN } from '../test/support/serve.ts'
import type { Reported } from './pages.ts'

export const PROJECTS = ['default', 'second']
export const ISSUE_TYPE = 'chaos/issue'

const SENDERS = 16
const ISSUES_AT_ONCE = 20
const REPORTS_OF_AN_ISSUE = 8
/** As Prometheus and vmalert have it. */
const TIMEOUT_MS = 10_000

type Report = Omit<Reported, 'sentAt' | 'takenAt'>

interface Traffic {
  seed: number
  reports: number
  /** The reports are spread over this long, or longer if the gateway is slow. */
  overMs: number
  /** The replicas that a load balancer would offer just now. */
  urls(): string[]
  count(what: string): void
  signal: AbortSignal
}

/** A fifth of the issues also go to the pager. */
export function isPaged(issue: string): boolean {
  return /-[0-3]$/.test(issue)
}

/** Opens, changes, repeats, resolves and reopens issues. A batch is sent again until it is acknowledged. */
export async function sendReports(traffic: Traffic): Promise<Reported[]> {
  const acknowledged: Reported[] = []
  const batches = Math.ceil(traffic.reports / SENDERS / ISSUES_AT_ONCE)
  const began = Date.now()

  async function sender(number: number) {
    const random = seeded(traffic.seed, `sender ${number}`)
    const route = seeded(traffic.seed, `route ${number}`)
    let batch: Report[] = []
    for (let sent = 0; sent < batches; sent++) {
      await sleep(Math.max(0, began + (traffic.overMs * (sent + random())) / batches - Date.now()))
      const title = `step ${sent}`
      batch =
        sent % REPORTS_OF_AN_ISSUE === 0
          ? Array.from({ length: ISSUES_AT_ONCE }, (_, n) => ({
              issue: `${number}-${sent}-${n}`,
              state: 'open',
              severity: 'WARN',
              title,
            }))
          : batch.map((last) => next(last, title, random()))
      // An abandoned request may be applied much later, by a replica that wakes. Its time makes it old news.
      const observed_at = new Date(began - batches + sent).toISOString()
      const findings = batch.map(({ issue, ...rest }) => ({
        type: ISSUE_TYPE,
        fingerprint: issue,
        labels: { paged: String(isPaged(issue)) },
        observed_at,
        ...rest,
      }))
      const sentAt = Date.now()
      await deliver(traffic, route, `/ingest/${PROJECTS[number % PROJECTS.length]}/native`, JSON.stringify(findings))
      acknowledged.push(...batch.map((report) => ({ ...report, sentAt, takenAt: Date.now() })))
    }
  }
  await Promise.all(Array.from({ length: SENDERS }, (_, number) => sender(number)))
  return acknowledged
}

function next(last: Report, title: string, draw: number): Report {
  if (draw < 0.25) return last
  const state = last.state === 'open' && draw < 0.7 ? 'resolved' : 'open'
  return { issue: last.issue, state, title, severity: draw > 0.85 ? 'ERROR' : 'WARN' }
}

async function deliver({ urls, count, signal }: Traffic, random: () => number, path: string, body: string) {
  for (;;) {
    signal.throwIfAborted()
    const url = pick(random, urls())
    const headers = { authorization: `Bearer ${OPERATOR_TOKEN}` }
    const reply =
      url &&
      (await fetch(url + path, { method: 'POST', headers, body, signal: AbortSignal.timeout(TIMEOUT_MS) })
        .then(async (response) => ({ response, text: await response.text() }))
        .catch(() => count('sender: no answer')))
    if (reply) {
      const { status, headers } = reply.response
      if (status === 200) return
      // A sender gives up on anything else, so the report would have been lost.
      if (status !== 503 || !headers.has('retry-after'))
        throw new Error(`A report was answered ${status} ${reply.text}`)
      count('sender: 503')
    }
    await sleep(200)
  }
}
