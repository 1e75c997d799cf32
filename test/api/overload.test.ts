import { gzipSync } from 'node:zlib'
import { describe, expect, test } from 'vitest'
import { readPayload } from '../../src/decode/body.ts'
import { BodyRoom, chargeBodyTo } from '../../src/http/body-room.ts'
import { readSettings } from '../../src/runtime/settings.ts'
import { isDatabaseFault } from '../../src/store/faults.ts'
import { P, useGateway } from '../support/gateway.ts'

describe('the ingest limit', () => {
  const t = useGateway()
  const limitOf = (text: string) => readSettings({ ADVISOR_INGEST_LIMIT: text }).ADVISOR_INGEST_LIMIT
  const findings = (count: number) => Array.from({ length: count }, (_, n) => ({ type: 'a', fingerprint: `${n}` }))

  test('refuses one project whole batches, and neither another project nor a person', async () => {
    t.main = await t.addReplica({ ingestLimit: limitOf('2, large = 100') })
    for (const ref of ['other', 'large']) await t.ok('POST', '/advisor/projects', { ref })
    const send = async (ref: string, count: number) =>
      (await t.request('POST', `/ingest/${ref}/native`, findings(count))).status
    expect([await send('default', 19), await send('default', 1)]).toEqual([200, 200])
    const refused = await t.request('POST', `${P}/issues`, findings(30))
    expect([refused.status, refused.headers.get('retry-after')]).toEqual([503, '5'])
    expect(refused.body.detail).toContain('2 reports a second')
    expect((await t.request('POST', '/api/v2/alerts', [{ labels: { alertname: 'A' } }])).status).toBe(503)
    const issues = await t.list('issues')
    expect(issues).toHaveLength(19)
    expect((await t.act(issues[0].id, 'resolve')).state).toBe('resolved')
    expect([await send('other', 1), await send('large', 50), await send('large', 50)]).toEqual([200, 200, 200])

    // A batch larger than the allowance goes in, and is then paid for.
    await t.advance('1s')
    expect(await send('default', 42)).toBe(200)
    await t.advance('20s')
    expect(await send('default', 1)).toBe(503)
    await t.advance('1s')
    expect(await send('default', 1)).toBe(200)
  })

  test.each(['0', '5/s', '1.5', 'a=', '1,2', 'a=1,a=2'])('%s is not a limit', (text) => {
    expect(() => limitOf(text)).toThrow('ADVISOR_INGEST_LIMIT')
  })
})

describe('the room for bodies', () => {
  /** A request that holds its body until `finish`. */
  function arrive(room: BodyRoom, project: string, size: number, form: 'announced' | 'chunked' | 'gzip' = 'announced') {
    const body = form === 'gzip' ? gzipSync(Buffer.alloc(size)) : Buffer.alloc(size)
    const headers = form === 'chunked' ? {} : { 'content-length': String(body.length) }
    const request = new Request('http://gateway.test/', { method: 'POST', body, headers })
    const stay = { state: 'waiting', finish() {} }
    room
      .answer(request, async () => {
        chargeBodyTo(request, project)
        await readPayload(request)
        stay.state = 'read'
        await new Promise((resolve) => Object.assign(stay, { finish: resolve }))
      })
      .catch(({ kind }) => Object.assign(stay, { state: kind }))
    return stay
  }
  const limits = { largeBytes: 1000, places: 2, smallBytes: 4000, waitMs: 60_000 }
  const states = (...stays) => expect.poll(() => stays.map(({ state }) => state), { timeout: 30_000 })

  test.each(['announced', 'chunked', 'gzip'])(
    'a large %s body waits its turn, and holds up no other project or small body',
    async (form) => {
      const room = new BodyRoom(limits)
      const first = arrive(room, 'a', 5000, form)
      await states(first).toEqual(['read'])
      const rest = [arrive(room, 'a', 5000, form), arrive(room, 'b', 5000, form), arrive(room, 'a', 500, form)]
      await states(...rest).toEqual(['waiting', 'read', 'read'])
      first.finish()
      await states(rest[0]).toEqual(['read'])
    },
  )

  test('a wait that is too long, and small bodies past their share, are told to come back', async () => {
    const room = new BodyRoom({ ...limits, waitMs: 10 })
    await states(arrive(room, 'a', 1001), arrive(room, 'a', 1001)).toEqual(['read', 'unavailable'])
    const small = [1000, 1000, 1].map((size) => arrive(room, 'a', size))
    await states(...small, arrive(room, 'b', 1000)).toEqual(['read', 'read', 'unavailable', 'read'])
    small[0].finish()
    await new Promise(setImmediate)
    await states(arrive(room, 'a', 1000)).toEqual(['read'])
  })
})

test("a closed connection is the database's fault whatever closed it, and a mistake of ours is not", () => {
  const stream = Object.assign(new Error('destroyed'), { code: 'ERR_STREAM_DESTROYED' })
  const closed = Object.assign(new Error('closed', { cause: stream }), { code: 'CONNECTION_CLOSED' })
  expect([new Error('query', { cause: closed }), stream, new TypeError('x')].map(isDatabaseFault)).toEqual([
    true,
    false,
    false,
  ])
})
