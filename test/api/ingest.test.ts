import { expect, test, vi } from 'vitest'
import { guessChange } from '../../src/writer/hints.ts'
import { fixture, P, useGateway } from '../support/gateway.ts'

const t = useGateway()

const alert = (more: object = {}) => ({
  labels: { alertname: 'DiskFull', instance: 'db-01', severity: 'critical' },
  startsAt: '2026-12-21T05:40:00Z',
  endsAt: t.time('4m'),
  ...more,
})
const only = async () => {
  const issues = await t.list('issues')
  expect(issues).toHaveLength(1)
  return issues[0]
}

test('three HA peers post one alert: one issue, one event, one message', async () => {
  await t.configure()
  const peers = [t.main, await t.addReplica(), await t.addReplica()]
  for (let round = 0; round < 2; round++) {
    await Promise.all(
      peers.map((via, n) =>
        t.ok(
          'POST',
          '/ingest/default/prometheus/api/v2/alerts',
          [alert({ startsAt: `2026-12-21T05:40:0${n}Z`, generatorURL: `http://peer-${n}/` })],
          { via },
        ),
      ),
    )
    await t.advance('3m')
  }
  expect(await t.history()).toEqual(['created'])
  expect([t.slack.messages.length, t.paged, t.hooked]).toEqual([1, ['trigger'], ['created']])
})

test('50 first posts of one fingerprint in parallel: one issue, one event, one message', async () => {
  await t.configure()
  const replicas = [t.main, await t.addReplica(), await t.addReplica()]
  const tallies = await Promise.all(
    Array.from({ length: 50 }, (_, n) =>
      t.ok('POST', `${P}/issues`, { type: 'a', fingerprint: 'b' }, { via: replicas[n % 3] }),
    ),
  )
  await t.settle()
  expect(tallies.filter((tally) => tally.created === 1)).toHaveLength(1)
  expect(tallies.filter((tally) => tally.unchanged === 1)).toHaveLength(49)
  expect(await t.history()).toEqual(['created'])
  expect(t.slack.messages).toHaveLength(1)
})

test('a committed report is answered even while the batch behind it is stuck', async () => {
  const { catalog, writer } = t.gateway
  const post = (fingerprint: string) => t.ok('POST', `${P}/issues`, { type: 'a', fingerprint })
  await post('warm')
  const submit = vi.spyOn(writer, 'submit')
  const at = catalog.at.bind(catalog)
  const after = (wait: () => Promise<unknown>) => async (store, row) => wait().then(() => at(store, row))
  vi.spyOn(catalog, 'at')
    .mockImplementationOnce(after(() => vi.waitFor(() => expect(submit).toHaveBeenCalledTimes(2))))
    .mockImplementationOnce(after(() => Promise.race(posts)))
  const posts = [post('first'), post('second')]
  expect(await Promise.all(posts)).toMatchObject([{ created: 1 }, { created: 1 }])
})

test('replicas that write overlapping batches in opposite orders all succeed', async () => {
  const other = await t.addReplica()
  const batch = (value: number) =>
    Array.from({ length: 200 }, (_, n) =>
      alert({ labels: { alertname: 'A', n: `${n}` }, annotations: { value: `${n % 2 ? value : 0}` } }),
    )
  for (let round = 0; round < 5; round++) {
    await Promise.all([
      t.ok('POST', '/ingest/default/vmalert', batch(round)),
      t.ok('POST', '/ingest/default/vmalert', batch(round).reverse(), { via: other }),
    ])
  }
  const issues = await t.list('issues?limit=1000')
  expect(issues.filter((issue) => issue.metadata.annotations.value === '4')).toHaveLength(100)
  expect(await t.history()).toHaveLength(200)
})

test('an annotation that changes at every evaluation is stored at once, and Slack gets no new post', async () => {
  await t.configure()
  for (let minute = 0; minute <= 11; minute++) {
    const tally = await t.ingest('vmalert', [alert({ annotations: { description: `${minute}% used` } })])
    expect(tally[minute === 0 ? 'created' : 'updated']).toBe(1)
    expect((await only()).detail).toBe(`${minute}% used`)
    await t.advance('1m')
  }
  expect(await t.history()).toEqual(['created', 'updated', 'updated'])
  expect([t.slack.messages.length, t.paged]).toEqual([1, ['trigger']])
})

test("one replica's memory never hides another's write", async () => {
  const other = await t.addReplica()
  const say = (description: string, via = t.main) =>
    t.ingest('vmalert', [alert({ annotations: { description } })], { via })
  await say('a')
  const [{ prose_digest: first }] = await t.database.sql`select prose_digest from advisor.liveness`
  await say('b', other)
  // The replicas of a test share one memory. Give it back what the first alone would know.
  guessChange({ issueId: (await only()).id, proseDigest: first })
  expect(await say('a')).toMatchObject({ updated: 1 })
  expect((await only()).detail).toBe('a')
  await t.ok('POST', `${P}/issues/${(await only()).id}/resolve`, {}, { via: other })
  await say('a')
  expect((await only()).state).toBe('open')
})

test('the same resolve 15 times gives one event, and replayed after a newer firing changes nothing', async () => {
  await t.ingest('prometheus', [alert()])
  const resolve = [alert({ endsAt: t.time() })]
  for (let n = 0; n < 15; n++) await t.ingest('prometheus', resolve)
  await t.advance('30s')
  await t.ingest('prometheus', [alert({ startsAt: t.time() })])
  expect(await t.ingest('prometheus', resolve)).toMatchObject({ ignored: 1 })
  expect(await t.history()).toEqual(['created', 'resolved', 'reopened'])
})

test("a firing copy is late only for 2 minutes after the producer's own resolve", async () => {
  await t.ingest('prometheus', [alert()])
  await t.ingest('prometheus', [alert({ endsAt: t.time() })])
  await t.advance('2m')
  expect(await t.ingest('prometheus', [alert()])).toMatchObject({ ignored: 1 })
  await t.advance('1s')
  await t.ingest('prometheus', [alert()])
  expect(await t.history()).toEqual(['created', 'resolved', 'reopened'])
})

test("a producer that keeps firing is believed after an expiry or a person's resolve", async () => {
  await t.ingest('prometheus', [alert()])
  await t.advance('4m')
  await t.ingest('prometheus', [alert()])
  await t.act((await only()).id, 'resolve')
  await t.ingest('prometheus', [alert()])
  expect(await t.history()).toEqual(['created', 'resolved', 'reopened', 'resolved', 'reopened'])
})

test("a repeated resolve does not undo a person's reopening", async () => {
  await t.ingest('prometheus', [alert()])
  const resolve = [alert({ endsAt: t.time() })]
  await t.ingest('prometheus', resolve)
  await t.advance('1m')
  await t.act((await only()).id, 'reopen')
  await t.ingest('prometheus', resolve)
  expect((await only()).state).toBe('open')
})

test('an alert is the same issue from Prometheus and through Alertmanager', async () => {
  await t.ingest('prometheus/api/v2/alerts', fixture('prometheus-firing.json'))
  expect(await t.ingest('alertmanager', fixture('alertmanager-firing.json'))).toMatchObject({ unchanged: 2 })
  await t.advance('20s')
  expect(await t.ingest('alertmanager', fixture('alertmanager-resolved.json'))).toMatchObject({ resolved: 2 })
  expect((await t.list('issues'))[1]).toMatchObject({
    type: 'metrics/cpu_hot',
    fingerprint: 'cluster=eu,instance=db-01,job=node,severity=critical,team=db',
    severity: 'ERROR',
  })
})

test('one bad item never costs its batch', async () => {
  const tally = await t.ingest('vmalert', [{ labels: {} }, alert(), alert({ labels: { a: 'x'.repeat(17_000) } })])
  expect(tally).toMatchObject({ received: 3, created: 1 })
  expect(tally.rejected).toEqual([
    { index: 0, error: expect.stringContaining('labels') },
    { index: 2, error: expect.stringContaining('16 KiB') },
  ])
})

const rows = { name: 'api-5xx', kind: 'clickhouse', type: 'logs/http_5xx_spike', fingerprint: ['service', 'route'] }

test('a row source maps its rows, and resolves them after a quiet period', async () => {
  await t.configure({ sources: [{ ...rows, title: '{{ service }}: {{ errors }} errors', resolve_after: '10m' }] })
  await t.ingest('api-5xx', fixture('clickhouse-rows.ndjson'))
  expect((await t.list('issues?state=open')).map((issue) => [issue.title, issue.severity])).toEqual([
    ['søk: 18446744073709551615 errors', 'ERROR'],
    ['checkout: 412 errors', 'ERROR'],
  ])
  await t.advance('10m')
  expect(await t.list('issues?state=resolved')).toHaveLength(2)
})

test('a snapshot source resolves what is absent, but not from an empty or damaged body', async () => {
  await t.configure({ sources: [{ ...rows, snapshot: true }] })
  await t.ingest('api-5xx', fixture('clickhouse-rows.csv'))
  const row = '{"service":"checkout","route":"/pay"}\n'
  expect((await t.ingest('api-5xx', '')).resolved).toBe(0)
  expect((await t.ingest('api-5xx', `${row}{"service":`)).resolved).toBe(0)
  expect((await t.ingest('api-5xx', row)).resolved).toBe(1)
})

test('a template that fails while rendering loses no alert', async () => {
  await t.configure({ sources: [{ ...rows, title: 'Errors {{ route | url_decode }}' }] })
  await t.ingest('api-5xx', [{ service: 'a', route: '%E0%A4%A' }])
  expect((await only()).title).toContain('Errors')
  expect(t.slack.messages).toHaveLength(1)
})

test('rows with no mapping are told what to configure, and an unknown source lists the known', async () => {
  expect((await t.ingest('clickhouse', fixture('clickhouse-rows.tsv'))).rejected[0].error).toMatch(/type.*fingerprint/)
  const reply = await t.request('POST', '/ingest/default/nope', '[]')
  expect([reply.status, reply.body.detail]).toEqual([404, expect.stringContaining('vmalert')])
})

test('a database fault is a 503 that says when to come back', async () => {
  await t.database.sql`alter table advisor.events rename to events_away`
  const reply = await t.request('POST', '/ingest/default/vmalert', [alert()])
  await t.database.sql`alter table advisor.events_away rename to events`
  expect([reply.status, reply.headers.get('retry-after')]).toEqual([503, '5'])
  expect(await t.list('issues')).toEqual([])
  expect(await t.ingest('vmalert', [alert()])).toMatchObject({ created: 1 })
})

test('each source shows its counts from every replica, and they survive a restart', async () => {
  const other = await t.addReplica()
  await t.ingest('vmalert', [alert(), 7])
  await t.advance('1m')
  await t.ingest('vmalert', [alert()], { via: other })
  await other.gateway.jobs.find(({ name }) => name === 'source-traffic').run()
  await t.restart()
  const sources = await t.list('sources')
  expect(sources.find(({ name }) => name === 'vmalert')).toMatchObject({
    url: 'https://advisor.example.com/ingest/default/vmalert',
    last_received_at: t.time(),
    counts: { requests: 2, received: 3, created: 1, unchanged: 1, rejected: 1 },
    setup: { text: expect.stringContaining('-notifier.url=https://advisor.example.com/ingest/default/vmalert') },
  })
  expect(sources.find(({ name }) => name === 'native')).toMatchObject({ last_received_at: null })
})

test('a preview shows the findings and stores nothing', async () => {
  await t.configure({ sources: [{ ...rows, filter: '{{ errors > 1 }}' }] })
  const body = [{ service: 'a', route: '/', errors: 2 }, { service: 'b', route: '/', errors: 0 }, { errors: 5 }]
  expect(await t.ok('POST', `${P}/sources/api-5xx/preview`, body)).toMatchObject({
    findings: [{ type: 'logs/http_5xx_spike', fingerprint: 'service=a,route=/', state: 'open' }],
    ignored: [{ index: 1 }],
    rejected: [{ index: 2 }],
  })
  expect([await t.list('issues'), await t.list('rejects')]).toEqual([[], []])
  expect((await t.list('sources')).filter((source) => source.last_received_at)).toEqual([])
})

test('a replay applies only the items that failed, and the reject stays until none does', async () => {
  await t.configure({ sources: [{ ...rows, snapshot: true }] })
  await t.ingest('api-5xx', [{ service: 'a', route: '/' }, { service: 'b' }, { host: 'c' }])
  const [reject] = await t.list('rejects')
  expect(reject).toMatchObject({ source: 'api-5xx', errors: [{ index: 1, item: '{"service":"b"}' }, { index: 2 }] })
  const replay = async (fingerprint) => {
    await t.configure({ sources: [{ ...rows, snapshot: true, fingerprint }] })
    return t.ok('POST', `${P}/rejects/${reject.id}/replay`)
  }
  expect(await replay(['service'])).toMatchObject({ received: 2, created: 1, rejected: [{ index: 2 }] })
  expect(await replay(['host'])).toMatchObject({ received: 1, created: 1, resolved: 0, rejected: [] })
  expect([(await t.list('issues?state=open')).length, await t.list('rejects')]).toEqual([3, []])
})
