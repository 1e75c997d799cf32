import { once } from 'node:events'
import { connect as dial } from 'node:net'
import { text } from 'node:stream/consumers'
import { gzipSync } from 'node:zlib'
import { afterAll, expect, test } from 'vitest'
import { listen } from '../../src/runtime/node/listener.ts'
import {
  MAX_BODY_BYTES,
  MAX_FINGERPRINT_BYTES,
  MAX_ITEMS,
  MAX_NESTING,
  MAX_TYPE_BYTES,
} from '../../src/values/limits.ts'
import { startPostgres } from '../support/programs.ts'
import { OPERATOR_TOKEN, startAdvisor } from '../support/serve.ts'

// One process with a capped heap takes all of this, so a limit that fails to bound memory ends it.
const postgres = await startPostgres({ settings: { fsync: 'off' } })
const advisor = await startAdvisor({ DATABASE_URL: postgres.url, NODE_OPTIONS: '--max-old-space-size=256' })
afterAll(() => advisor.stop('SIGKILL').then(postgres.stop))

async function send(request: string, body) {
  const [method, path] = request.split(' ')
  const headers = { authorization: `Bearer ${OPERATOR_TOKEN}` }
  const reply = await fetch(`${advisor.url}/advisor/projects/default/${path}`, {
    method,
    headers,
    body,
    duplex: 'half',
  })
  return { status: reply.status, text: await reply.text() }
}

const finding = (fields = {}) => JSON.stringify({ type: 'a', fingerprint: 'b', ...fields })
const padded = (size: number) => finding().padEnd(size)
const resolves = (count: number) =>
  `[${Array.from({ length: count }, (_, n) => finding({ fingerprint: n, state: 'resolved' }))}]`
const nested = (depth: number) =>
  finding({ metadata: { a: JSON.parse('['.repeat(depth - 2) + ']'.repeat(depth - 2)) } })
const types = (count: number) =>
  JSON.stringify({ types: Array.from({ length: count }, (_, n) => ({ type: `t/${n}` })) })

test.each([
  ['a body', 'POST issues', MAX_BODY_BYTES, padded, 413, '16 MiB'],
  ['a gzipped body', 'POST issues', MAX_BODY_BYTES, (size) => gzipSync(padded(size)), 413, '16 MiB'],
  ['a chunked body', 'POST issues', MAX_BODY_BYTES, (size) => new Blob([padded(size)]).stream(), 413, '16 MiB'],
  ['items', 'POST issues', MAX_ITEMS, resolves, 413, '50,000'],
  ['nesting', 'POST issues', MAX_NESTING, nested, 400, '64'],
  [
    'a fingerprint',
    'POST issues',
    MAX_FINGERPRINT_BYTES,
    (size) => finding({ fingerprint: 'f'.repeat(size) }),
    400,
    'fingerprint',
  ],
  ['a type', 'POST issues', MAX_TYPE_BYTES, (size) => finding({ type: 't'.repeat(size) }), 400, 'type'],
  ['a document', 'PUT config', 1024 * 1024, (size) => '{}'.padEnd(size), 413, '1 MiB'],
  ['a section', 'PUT config', 5000, types, 400, '5,000'],
])('%s is taken at its limit and refused just past it', async (_, request, limit, bodyOf, status, named) => {
  expect(await send(request, bodyOf(limit))).toMatchObject({ status: 200 })
  expect(await send(request, bodyOf(limit + 1))).toEqual({ status, text: expect.stringContaining(named) })
})

test('many large bodies at once, which together would not fit the heap, are stored or told to come back', async () => {
  const body = gzipSync(finding({ detail: 'x'.repeat(MAX_BODY_BYTES - 100) }))
  const statuses = (await Promise.all(Array.from({ length: 24 }, () => send('POST issues', body)))).map(
    ({ status }) => status,
  )
  expect(statuses.filter((status) => status !== 200 && status !== 503)).toEqual([])
  expect(statuses).toContain(200)
})

test('senders that leave in the middle of large bodies give their room back', async () => {
  const { port } = new URL(advisor.url)
  for (const framing of ['content-length: 2000000\r\n\r\n', 'transfer-encoding: chunked\r\n\r\n1e8480\r\n']) {
    const sockets = Array.from({ length: 4 }, () => dial(Number(port), '127.0.0.1').on('error', () => {}))
    const head = `POST /ingest/default/native HTTP/1.1\r\nhost: a\r\nauthorization: Bearer ${OPERATOR_TOKEN}\r\n${framing}`
    await Promise.all(sockets.map((socket) => new Promise((sent) => socket.write(head + ' '.repeat(600_000), sent))))
    await send('POST issues', finding())
    for (const socket of sockets) socket.resetAndDestroy()
    expect(await send('POST issues', padded(2_000_000))).toMatchObject({ status: 200 })
  }
})

test.each([
  ['nothing', ''],
  ['half its headers', 'POST / HTTP/1.1\r\nhost: a\r\n'],
  ['half its body', 'POST / HTTP/1.1\r\nhost: a\r\ncontent-length: 10\r\n\r\n12345'],
])('a client that sends %s is cut off', async (_, sent) => {
  const listener = await listen('127.0.0.1', 0, { headersTimeout: 100, requestTimeout: 200 })
  listener.answerWith((request) => request.resume())
  const socket = dial(Number(new URL(listener.url).port), '127.0.0.1')
  await once(socket, 'connect')
  socket.write(sent)
  expect(await text(socket)).toMatch(/^(HTTP\/1.1 408|$)/)
  await listener.close()
})
