import { once } from 'node:events'
import { createServer, type RequestListener } from 'node:http'
import type { AddressInfo } from 'node:net'
import { text } from 'node:stream/consumers'
import { inspect } from 'node:util'
import { expect, onTestFinished, test, vi } from 'vitest'
import type { OutboundRequest } from '../../src/ports/ports.ts'
import { createTransport } from '../../src/runtime/node/transport.ts'
import type { Resolve } from '../../src/runtime/resolver.ts'

async function setUp(listener: RequestListener, allow = 'hook.test', resolve: Resolve = async () => ['127.0.0.1']) {
  const server = createServer(listener)
  const connected = vi.fn()
  await once(server.on('connection', connected).listen(0, '127.0.0.1'), 'listening')
  const { port } = server.address() as AddressInfo
  const { transport, guardHost, close } = createTransport({ allow, resolve })
  onTestFinished(async () => {
    await close()
    server.close().closeAllConnections()
  })
  const send = (host = 'hook.test', rest: Partial<OutboundRequest> = {}) =>
    transport({ url: `http://${host}:${port}/SECRET?key=SECRET`, method: 'POST', timeoutMs: 30_000, ...rest })
  return { send, guardHost, connected }
}

test('sends the request, with userinfo as Basic credentials', async () => {
  const { send } = await setUp(async (request, response) => {
    response.setHeader('X-Many', ['a', 'b'])
    response.end(JSON.stringify([request.url, request.headers.authorization, await text(request)]))
  })
  const reply = await send('me:p%40ss@hook.test', { body: '警報' })
  expect(reply).toMatchObject({ status: 200, headers: { 'x-many': 'a, b' }, truncated: false })
  expect(JSON.parse(reply.body)).toEqual(['/SECRET?key=SECRET', `Basic ${btoa('me:p@ss')}`, '警報'])
})

test.each(['hook.test', '127.0.0.1', '2130706433', '[::ffff:127.0.0.1]'])('bars %s unless allowed', async (host) => {
  const { send, connected } = await setUp((_, response) => response.end(), '')
  const error = await send(`me:SECRET@${host}`).catch((thrown) => thrown)
  expect(error).toMatchObject({ reason: 'barred', message: expect.stringContaining('ADVISOR_EGRESS_ALLOW') })
  expect(inspect(error)).not.toContain('SECRET')
  expect(connected).not.toHaveBeenCalled()
})

test('reaches an allowed literal, and reuses connections', async () => {
  const { send, connected } = await setUp((_, response) => response.end('ok'), '127.0.0.0/8')
  for (let i = 0; i < 20; i++) expect((await send('127.0.0.1')).body).toBe('ok')
  expect(connected.mock.calls.length).toBeLessThanOrEqual(2)
})

test('guardHost gives the addresses only if every one is allowed', async () => {
  const resolve: Resolve = async (host) => (host === 'one.test' ? ['127.0.0.1'] : ['127.0.0.1', '::1'])
  const { guardHost } = await setUp(() => {}, '127.0.0.1', resolve)
  expect(await guardHost('one.test')).toEqual(['127.0.0.1'])
  await expect(guardHost('two.test')).rejects.toMatchObject({ reason: 'barred' })
})

test('follows no redirect', async () => {
  const { send } = await setUp((_, response) => response.writeHead(307, { location: '/next' }).end())
  expect(await send()).toMatchObject({ status: 307, headers: { location: '/next' } })
})

test('stops reading a reply at the cap', async () => {
  const { send } = await setUp((_, response) => response.write('x'.repeat(1000)))
  expect(await send('hook.test', { maxReplyBytes: 3 })).toMatchObject({ body: 'xxx', truncated: true })
})

test.each<[string, RequestListener, Resolve?]>([
  ['the lookup', () => {}, () => new Promise(() => {})],
  ['the headers', () => {}],
  ['the body', (_, response) => response.write('x')],
])('times out waiting for %s', async (_, listener, resolve) => {
  const { send } = await setUp(listener, 'hook.test', resolve)
  await expect(send('hook.test', { timeoutMs: 100 })).rejects.toMatchObject({ reason: 'timeout' })
})

test('keeps secrets out of failures', async () => {
  const { send } = await setUp((request) => request.destroy())
  for (const rest of [{}, { headers: { authorization: 'SECRET\n' } }, { url: 'SECRET' }]) {
    const error = await send('me:SECRET@hook.test', rest).catch((thrown) => thrown)
    expect(error.name).toBe('TransportError')
    expect(inspect(error)).not.toContain('SECRET')
  }
})
