import { randomBytes } from 'node:crypto'
import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { createClient } from '../../client/index.ts'
import { listen } from '../../runtime/node/listener.ts'
import { startServer } from '../../runtime/node/server.ts'
import { note, print } from '../terminal.ts'
import { answerAsReceivers, exampleDocument } from './receivers.ts'
import { sendOpening, sendRound } from './traffic.ts'

const LOOPBACK = '127.0.0.1'
const ROUND_MS = 15_000

/** Runs until a signal, then removes all that it made. */
export async function runDemo(port: number): Promise<void> {
  const stopping = new AbortController()
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => stopping.abort())
  const made: (() => Promise<void>)[] = []
  try {
    note('Starting a throwaway gateway…')
    const folder = await mkdtemp(join(tmpdir(), 'advisor-demo-'))
    made.push(() => rm(folder, { recursive: true, force: true }))
    const receivers = await listen(LOOPBACK, 0)
    made.push(receivers.close)
    receivers.answerWith(answerAsReceivers)

    // Nothing is taken from the environment, where DATABASE_URL or ADVISOR_CONFIG may name the real thing.
    const token = `demo-${randomBytes(12).toString('hex')}`
    const server = await startServer({
      HOST: LOOPBACK,
      PORT: String(port),
      ADVISOR_DATA_DIR: folder,
      ADVISOR_ADMIN_TOKEN: token,
      ADVISOR_EGRESS_ALLOW: LOOPBACK,
      ADVISOR_LOG_LEVEL: 'error',
    })
    made.push(server.stop)

    const client = createClient({ url: server.url, token })
    await client.config.put(exampleDocument(receivers.url))
    await sendOpening(client)
    print(welcome(server.url, token))
    for (let round = 1; await sleep(ROUND_MS, true, stopping).catch(() => false); round++)
      await sendRound(client, round)
  } finally {
    for (const undo of made.reverse()) await undo().catch((error: Error) => note(`advisor: ${error.message}`))
  }
}

function welcome(url: string, token: string): string {
  return `
The demo is at ${url}
Sign in with ${token}

Every issue in it is a made-up example, and its Slack, PagerDuty and webhooks are stand-ins on this machine.
In another terminal:

  export ADVISOR_URL=${url} ADVISOR_TOKEN=${token}
  advisor issues list
  advisor tail

Ctrl-C stops it and deletes its data.`
}
