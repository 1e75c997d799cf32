import * as v from 'valibot'
import { onTestFinished } from 'vitest'
import type { DestinationAdapter, Outcome } from '../../adapters/destinations/destination.ts'
import type { Notice } from '../../src/model/notice.ts'
import { parse } from '../../src/model/parse.ts'
import { type Transport, TransportError } from '../../src/model/ports.ts'
import type { Receiver } from '../support/fakes/receiver.ts'
import { NOW } from './notices.ts'

export const fetchTransport: Transport = async ({ url, method, headers, body, timeoutMs }) => {
  try {
    const signal = AbortSignal.timeout(timeoutMs)
    const reply = await fetch(url, { method, headers, body, signal, redirect: 'manual' })
    const text = await reply.text()
    return { status: reply.status, headers: Object.fromEntries(reply.headers), body: text, truncated: false }
  } catch {
    throw new TransportError('network', 'no reply')
  }
}

export type Send = (notice: Notice, now?: number) => Promise<Outcome>

/** Sends as the dispatcher does, with options that went through the adapter's schema. */
export function sender(adapter: DestinationAdapter, options: unknown, transport: Transport = fetchTransport): Send {
  const parsed = parse(v.strictObject(adapter.options), options)
  return (notice, now = NOW) => adapter.send(notice, parsed, { transport, now, thread: null })
}

export async function forThisTest<Fake extends Receiver>(starting: Promise<Fake>): Promise<Fake> {
  const fake = await starting
  onTestFinished(fake.close)
  return fake
}
