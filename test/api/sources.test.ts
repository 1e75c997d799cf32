import { createHmac } from 'node:crypto'
import { gzipSync } from 'node:zlib'
import { Webhook } from 'standardwebhooks'
import { describe, expect, test } from 'vitest'
import { EVENTS } from '../sources/events.ts'
import { fixture, P, useGateway } from '../support/gateway.ts'

const t = useGateway()
const states = async () => (await t.list('issues')).map(({ state }) => state)

describe('signatures', () => {
  const [OLD, NEW, WRONG] = ['a', 'b', 'c'].map((letter) => `whsec_${btoa(letter.repeat(24))}`)
  const hex = (secret: string, text) => createHmac('sha256', secret).update(text).digest('hex')
  const body = '{"type":"a","fingerprint":"b"}'
  const standard = (secret: string, text = body, id = 'msg_1') => ({
    'webhook-id': id,
    'webhook-timestamp': String(t.now / 1000),
    'webhook-signature': `v1a,other ${new Webhook(secret).sign(id, new Date(t.now), text)}`,
  })
  const post = async (headers, text: unknown = body, path = '/ingest/default/signed') =>
    (await t.request('POST', path, text, { token: null, headers })).status
  const configure = (signature) => t.configure({ sources: [{ name: 'signed', kind: 'native', signature }] })

  test.each([
    [{}, standard, true],
    [{ scheme: 'github' }, (secret) => ({ 'X-Hub-Signature-256': `sha256=${hex(secret, body)}` }), false],
    [{ scheme: 'sentry' }, (secret) => ({ 'Sentry-Hook-Signature': hex(secret, body) }), false],
    [{ scheme: 'grafana' }, (secret) => ({ 'X-Grafana-Alerting-Signature': hex(secret, body) }), false],
    [
      { scheme: 'grafana', header: 'X-Sig', timestamp_header: 'X-Time' },
      (secret) => ({ 'x-time': `${t.now / 1000}`, 'x-sig': hex(secret, `${t.now / 1000}:${body}`) }),
      true,
    ],
  ])('%j passes either live secret and nothing else, and a failure stores nothing', async (options, sign, timed) => {
    await configure({ ...options, secret: [NEW, OLD] })
    expect([await post({}), await post(sign(WRONG)), await post(sign(NEW), `${body} `)]).toEqual([401, 401, 401])
    expect([await states(), await t.list('rejects')]).toEqual([[], []])
    expect((await t.list('sources')).filter((source) => source.last_received_at)).toEqual([])
    const headers = sign(OLD)
    expect([await post(headers), await post(sign(NEW)), await states()]).toEqual([200, 200, ['open']])
    await t.advance('301s')
    expect(await post(headers)).toBe(timed ? 401 : 200)
  })

  test('a signature opens its own source only, and its secret is not read back', async () => {
    await configure({ secret: NEW })
    await t.ok('POST', '/advisor/projects', { ref: 'other' })
    const paths = ['/ingest/default/native', '/ingest/other/signed', '/ingest/missing/signed', `${P}/issues`]
    for (const path of [...paths, `${P}/sources/signed/preview`])
      expect(await post(standard(NEW), body, path)).toBe(401)
    const { text } = await t.request('GET', `${P}/config`)
    expect(text).not.toContain(NEW)
    await t.ok('PUT', `${P}/config`, text)
    expect(await post(standard(NEW))).toBe(200)
  })

  test('it covers the bytes as sent', async () => {
    await configure({ scheme: 'sentry', secret: 's' })
    const packed = gzipSync(body)
    expect(await post({ 'sentry-hook-signature': hex('s', body) }, packed)).toBe(401)
    expect(await post({ 'sentry-hook-signature': hex('s', packed) }, packed)).toBe(200)
  })

  test('a redelivery is applied once, even after a restart', async () => {
    await configure({ secret: NEW })
    const resolve = '{"type":"a","fingerprint":"b","state":"resolved"}'
    await post(standard(NEW))
    await post(standard(NEW, resolve, 'msg_2'), resolve)
    await t.restart('1h')
    expect([await post(standard(NEW)), await states()]).toEqual([200, ['resolved']])
    expect([await post(standard(NEW, body, 'msg_3')), await states()]).toEqual([200, ['open']])
  })
})

test('a CloudEvent is applied once, alone or in a batch', async () => {
  await t.ingest('cloudevents', EVENTS.cloudevents)
  const other = { ...EVENTS.cloudevents, id: 'e2', subject: 'other' }
  expect(await t.ingest('cloudevents', [EVENTS.cloudevents, other, other])).toMatchObject({ created: 1, ignored: 2 })
})

test('an older workflow run that finishes last changes nothing, but a second attempt does', async () => {
  const run = (more) =>
    t.ingest('github', { ...EVENTS.github, workflow_run: { ...EVENTS.github.workflow_run, ...more } })
  await run({})
  await run({ conclusion: 'success', created_at: '2026-12-21T04:59:00Z' })
  expect(await states()).toEqual(['open'])
  await run({ conclusion: 'success', run_attempt: 2 })
  await run({})
  expect(await states()).toEqual(['resolved'])
})

describe('PagerDuty clients', () => {
  const enqueue = (routing_key: string, more = {}, path = '/v2/enqueue') =>
    t.request('POST', path, { ...EVENTS.pagerduty, routing_key, ...more }, { token: null })

  test('trigger, acknowledge and resolve, with the key from the reply', async () => {
    const key = await t.token(['ingest'])
    const { status, body } = await enqueue(key, { dedup_key: undefined })
    expect([status, body.status]).toEqual([202, 'success'])
    for (const event_action of ['acknowledge', 'resolve', 'acknowledge']) {
      expect((await enqueue(key, { event_action, dedup_key: body.dedup_key, payload: undefined })).status).toBe(202)
    }
    expect(await t.history()).toEqual(['created', 'acknowledged', 'resolved'])
    expect((await t.request('GET', `${P}/issues`)).text).not.toContain(key)
  })

  test('the routing key is held to its scope and project, and is not kept with a reject', async () => {
    await t.ok('POST', '/advisor/projects', { ref: 'other' })
    const [key, foreign] = [await t.token(['ingest']), await t.token(['ingest'], 'other')]
    expect((await enqueue('x'.repeat(32))).status).toBe(401)
    expect((await enqueue(await t.token(['read']))).status).toBe(403)
    expect((await enqueue(foreign, {}, '/ingest/default/pagerduty')).status).toBe(403)
    expect((await enqueue(foreign)).status).toBe(202)
    expect([await states(), await t.list('rejects')]).toEqual([[], []])
    const reply = await enqueue(key, { payload: {} })
    expect([reply.status, reply.body.errors]).toEqual([400, ['payload.summary: is required']])
    expect((await t.request('GET', `${P}/rejects`)).text).toMatch(/routing_key\\":\\"\[redacted\]/)
  })
})

test('lints are a snapshot of their own source, and a prefix keeps two databases apart', async () => {
  await t.configure({ sources: [{ name: 'staging', kind: 'splinter', fingerprint_prefix: 'staging:' }] })
  for (const name of ['splinter', 'staging']) expect((await t.ingest(name, [EVENTS.splinter])).created).toBe(1)
  expect((await t.ingest('staging', '')).resolved).toBe(0)
  expect((await t.ingest('staging', [])).resolved).toBe(1)
  expect(await t.list('issues?state=open')).toMatchObject([{ fingerprint: EVENTS.splinter.cache_key }])
})

describe('heartbeats', () => {
  const backup = { name: 'backup', kind: 'heartbeat', every: '1h', grace: '5m' }

  test('pings tell nobody, silence pages once, and the next ping resolves', async () => {
    await t.configure({ sources: [backup] })
    for (let hour = 0; hour < 3; hour++) {
      expect(await t.ingest('backup', 'anything')).toMatchObject({ received: 1, unchanged: 1 })
      await t.advance('64m')
    }
    expect(await t.history()).toEqual([])
    await t.advance('1m')
    await t.restart('1m')
    await t.advance('1d')
    expect(t.paged).toEqual(['trigger'])
    expect(await t.ok('GET', '/ingest/default/backup')).toMatchObject({ resolved: 1 })
    await t.advance('65m')
    expect(await t.history()).toEqual(['created', 'resolved', 'reopened'])
  })

  test('one that never pings opens, not counting downtime, and an edit does not restart the wait', async () => {
    await t.configure({ sources: [backup] })
    await t.advance('30m')
    await t.restart('10h')
    await t.configure({ sources: [{ ...backup, title: 'No backup' }] })
    await t.advance('34m')
    expect(await states()).toEqual([])
    await t.advance('1m')
    expect(await t.list('issues')).toMatchObject([{ type: 'heartbeat/missed', title: 'No backup', state: 'open' }])
    await t.configure()
    await t.advance('1d')
    expect(t.paged).toEqual(['trigger', 'resolve'])
  })

  test('a ping that a lagging replica takes for a removed source starts no wait', async () => {
    await t.configure({ sources: [backup] })
    const via = await t.addReplica()
    await t.ingest('backup', '', { via })
    await t.configure()
    await t.ingest('backup', '', { via })
    await t.advance('1d')
    expect(await states()).toEqual([])
  })

  test('Watchdog is a heartbeat for as long as its lease, and InfoInhibitor is nothing', async () => {
    await t.configure()
    await t.ingest('vmalert', fixture('vmalert-watchdog.json'))
    expect(await t.ingest('vmalert', [{ labels: { alertname: 'InfoInhibitor' } }])).toMatchObject({ ignored: 1 })
    await t.advance('3s')
    expect(await states()).toEqual([])
    await t.advance('1s')
    expect(await t.list('issues')).toMatchObject([{ type: 'heartbeat/watchdog_missing', severity: 'ERROR' }])
    await t.ingest('vmalert', [{ ...JSON.parse(fixture('vmalert-watchdog.json'))[0], endsAt: t.time('4m') }])
    expect(t.paged).toEqual(['trigger', 'resolve'])
  })

  test('through Alertmanager, Watchdog outlasts the repeat interval, and its resolve is the alarm', async () => {
    const say = (status) => t.ingest('alertmanager', { alerts: [{ status, labels: { alertname: 'Watchdog' } }] })
    await say('firing')
    await t.advance('4h5m')
    expect(await states()).toEqual([])
    await say('resolved')
    await say('resolved')
    await t.advance('5h')
    expect(await t.history()).toEqual(['created'])
  })
})

describe('rejects', () => {
  const finding = { type: 'a', fingerprint: 'ø' }
  const replay = async () => t.request('POST', `${P}/rejects/${(await t.list('rejects'))[0].id}/replay`)

  test('a post to a source that does not exist yet is kept without credentials, and replays once it does', async () => {
    const token = await t.token(['ingest'])
    const metadata = {
      note: `sent with ${token}`,
      db_password: 'hunter"2',
      url: 'postgres://me:hunter2@db/x?token=hunter2',
    }
    const body = Buffer.from(JSON.stringify({ ...finding, metadata }), 'utf16le')
    const headers = { cookie: 'hunter2', 'content-type': 'text/plain; charset=utf-16le' }
    expect(
      (await t.request('POST', `/ingest/default/later?token=${token}`, body, { token: null, headers })).status,
    ).toBe(404)
    const stored = JSON.stringify(await t.database.sql`select * from advisor.rejects`)
    expect(stored).not.toMatch(new RegExp(`hunter|${token}`))
    expect((await replay()).status).toBe(404)
    await t.configure({ sources: [{ name: 'later', kind: 'native' }] })
    expect((await replay()).body).toMatchObject({ created: 1 })
    expect(await t.list('issues')).toMatchObject([finding])
  })

  test('a replay loses to newer news', async () => {
    await t.request('POST', '/ingest/default/later', finding)
    await t.advance('1m')
    await t.report(finding)
    await t.report({ ...finding, state: 'resolved' })
    await t.configure({ sources: [{ name: 'later', kind: 'native' }] })
    expect([(await replay()).body.ignored, await states()]).toEqual([1, ['resolved']])
  })

  test('of a large payload the bad items are kept; a large or damaged body is listed but cannot be replayed', async () => {
    await t.ingest('native', [{ ...finding, detail: 'x'.repeat(1_100_000) }, { type: 'a\0' }])
    await t.request('POST', '/ingest/default/native', `[${'1,'.repeat(600_000)}`)
    await t.request('POST', '/ingest/default/native', gzipSync('[]').subarray(0, 12))
    expect(await t.list('rejects')).toMatchObject([
      { reason: expect.stringContaining('gzip'), replayable: false },
      { reason: expect.stringContaining('cut off'), replayable: false },
      { reason: 'fingerprint: is required', body: '[{"type":"a\\u0000"}]', replayable: true },
    ])
    expect((await replay()).status).toBe(409)
  })

  test("a noisy source pushes out its own oldest and no other's, and all age out", async () => {
    await t.ingest('generic', [{}])
    await t.database.sql`
      insert into advisor.rejects (project_ref, source, received_at, reason, errors, headers, body, truncated, bytes)
      select 'default', 'native', ${t.now}, n, '[]', '{}', '', false, 0 from generate_series(1, 500) n`
    await t.ingest('native', [{}])
    const kept = await t.list('rejects?source=native&limit=1000')
    expect([kept.length, kept.at(-1).reason, (await t.list('rejects?source=generic')).length]).toEqual([500, '2', 1])
    await t.advance('14d1s')
    expect(await t.list('rejects')).toEqual([])
  })
})

test('a post prompts the checks that its source runs, and a preview does not', async () => {
  // Its address is the webhook fake's, so each run fails, which is still a run.
  const check = { name: 'cpu', kind: 'promql', url: t.hook.url, query: 'up', type: 'metrics/up', every: '1d' }
  await t.configure({ checks: [check], sources: [{ name: 'deploys', kind: 'github', runs: 'cpu' }], rules: [] })
  const due = async () => (await t.ok('GET', `${P}/checks/cpu`)).next_run_at
  const before = await due()
  await t.ok('POST', `${P}/sources/deploys/preview`, { zen: 'ignored' })
  expect(await due()).toBe(before)
  await t.ok('POST', '/ingest/default/deploys', { zen: 'ignored' })
  expect(Date.parse(await due())).toBeLessThan(Date.parse(before))
})

test('a credential column is in no part of a reject', async () => {
  await t.ingest('generic', 'type,fingerprint,password\na/b,one,hunter2\na/b,,hunter2\na/b,two,hunter2,extra\n')
  const [reject] = await t.list('rejects')
  expect(reject.errors).toHaveLength(2)
  expect(reject.body).toContain('a/b,one,[redacted]')
  expect(JSON.stringify(reject)).not.toContain('hunter2')
})
