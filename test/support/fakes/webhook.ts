import { randomBytes } from 'node:crypto'
import { Webhook } from 'standardwebhooks'
import { type Json, jsonObject, type ReceivedRequest, type Receiver, Rejection, startReceiver } from './receiver.ts'

export interface FakeWebhook extends Receiver {
  secret: string
  /** Every verified body. Repeats of an id are kept, so that tests can count them. */
  messages: Json[]
}

const TOLERANCE_SECONDS = 300

/** A Standard Webhooks receiver. Give it `now` when the sender runs on a controlled clock. */
export async function startWebhook({ now }: { now?: () => number } = {}): Promise<FakeWebhook> {
  const secret = `whsec_${randomBytes(32).toString('base64')}`
  const verifier = new Webhook(secret)
  const messages: Json[] = []

  const receiver = await startReceiver('/hook', (request) => {
    try {
      if (now) verifyAt(now(), verifier, request)
      else verifier.verify(request.body, request.headers)
    } catch (error) {
      throw new Rejection((error as Error).message, { status: 401, body: 'bad signature' })
    }
    const badRequest = { status: 400 }
    const message = jsonObject(request, badRequest)
    if (request.headers['webhook-id']?.includes('.')) throw new Rejection('webhook-id has a dot', badRequest)
    if (!/^\w+(\.\w+)*$/.test(message.type ?? '')) throw new Rejection('type is malformed', badRequest)
    if (Number.isNaN(Date.parse(message.timestamp))) throw new Rejection('timestamp is not a time', badRequest)
    messages.push(message)
    return { status: 204 }
  })
  return { ...receiver, secret, messages }
}

/** The package's `verify` reads the wall clock, so this does its checks around the package's `sign`. */
function verifyAt(now: number, verifier: Webhook, { headers, body }: ReceivedRequest): void {
  const { 'webhook-id': id, 'webhook-timestamp': timestamp = '', 'webhook-signature': signatures } = headers
  if (!id || !signatures || !/^\d+$/.test(timestamp)) throw new Error('Missing required headers')
  if (Math.abs(Math.floor(now / 1000) - Number(timestamp)) > TOLERANCE_SECONDS) {
    throw new Error('Message timestamp is over five minutes off')
  }
  const expected = verifier.sign(id, new Date(Number(timestamp) * 1000), body)
  if (!signatures.split(' ').includes(expected)) throw new Error('No matching signature found')
}
