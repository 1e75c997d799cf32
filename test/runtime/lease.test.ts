import { channel } from 'node:diagnostics_channel'
import { expect, onTestFinished, test } from 'vitest'
import { withinLease } from '../../src/dispatch/lease.ts'
import { createTransport } from '../../src/runtime/node/transport.ts'
import { startWebhook } from '../support/fakes/webhook.ts'

test.each(['transport', 'smtp'])('a send by %s must end within its lease, and does not begin after it', async (way) => {
  let now = 0
  const leased = withinLease({ clock: () => now, [way]: async ({ timeoutMs }) => timeoutMs }, 30_000)
  const send = () => leased[way]({ timeoutMs: 15_000 })
  expect(await send()).toBe(15_000)
  now = 27_000
  expect(await send()).toBe(1000)
  now = 28_000
  await expect(send()).rejects.toMatchObject({ reason: 'timeout' })
})

test('a request is not written late by a process that froze while it connected', async () => {
  const hook = await startWebhook()
  const { transport, close } = createTransport({ allow: '127.0.0.1' })
  onTestFinished(() => close().then(() => hook.close()))
  // Frozen inside the event that leads to the write, so that no timer can run first.
  const freeze = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 600)
  const connected = channel('undici:client:connected')
  connected.subscribe(freeze)
  const post = (body: string, timeoutMs: number) => transport({ url: hook.url, method: 'POST', body, timeoutMs })
  await expect(post('{"stale":true}', 500)).rejects.toMatchObject({ reason: 'timeout' })
  connected.unsubscribe(freeze)
  await post('{}', 30_000)
  expect(hook.requests).toHaveLength(1)
})
