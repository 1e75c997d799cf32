import { once } from 'node:events'
import { createServer } from 'node:http'
import { text } from 'node:stream/consumers'
import { pick } from '../simulation/random.ts'
import type { Arrival } from './checker.ts'
import { WatchedPager } from './pages.ts'

export const DESTINATIONS = ['steady', 'flaky']

const MISBEHAVIOURS = ['timeout', '429', '500', '500', 'drop', 'drop', 'drop after accepting']
const FAILING_SHARE = 0.1

/** Both webhooks and the pager, as paths of one server. All but `steady` misbehave while `stormy` is set. */
export async function startReceiver(random: () => number, count: (what: string) => void) {
  const arrivals: Arrival[] = []
  const pager = new WatchedPager()
  const server = createServer({ keepAliveTimeout: 60_000 }, async (request, response) => {
    const body = await text(request).catch(() => undefined)
    if (body === undefined) return
    const destination = request.url.slice(1)
    const fault = destination !== 'steady' && receiver.stormy && random() < FAILING_SHARE && pick(random, MISBEHAVIOURS)
    const accepted = !fault || fault === 'drop after accepting'
    if (destination !== 'pager') {
      const { id, data } = JSON.parse(body)
      const { fingerprint: issue, title } = data.issue
      arrivals.push({ destination, id, issue, kind: data.event.kind, title, accepted })
    } else if (accepted) pager.receive(JSON.parse(body), Date.now())
    if (fault) count(`receiver: ${fault}`)
    if (fault === 'timeout') return
    if (fault === '429' || fault === '500')
      response.writeHead(Number(fault), fault === '429' ? { 'retry-after': '1' } : {}).end()
    else if (fault) request.socket.destroy()
    // The delay keeps sends under way, for a kill or a pause to land in.
    else setTimeout(() => response.end(), random() * 40)
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const receiver = {
    url: `http://127.0.0.1:${server.address().port}`,
    arrivals,
    pager,
    stormy: false,
    stop: () => server.close().closeAllConnections(),
  }
  return receiver
}
