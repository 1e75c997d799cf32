import type postgres from 'postgres'
import { expect, test } from 'vitest'
import { reportOf } from '../../src/model/report.ts'
import { listTables, readRows } from '../../src/store/dump.ts'
import { indexNextEvents } from '../../src/store/search-index.ts'
import { transaction } from '../../src/store/store.ts'
import { PORTION_BYTES } from '../../src/values/limits.ts'
import type { Json } from '../support/fakes/receiver.ts'
import { P, useGateway } from '../support/gateway.ts'

const t = useGateway()

/** Three fit in a portion. On disk each is a hundredth of that. */
const LARGE = 'x'.repeat(PORTION_BYTES * 0.3)
const PROSE = 'x'.repeat(60_000)
const FIELDS = {
  metadata: { metadata: { dump: LARGE } },
  labels: { labels: { dump: LARGE } },
  categories: { categories: [LARGE] },
}

const numbers = (count: number): string[] => Array.from({ length: count }, (_, n) => `${n}`)
const findings = (count: number, fields: object): object[] =>
  numbers(count).map((fingerprint) => ({ type: 'test/large', fingerprint, ...fields }))
const report = async (count: number, fields: object = FIELDS.metadata): Promise<string[]> =>
  (await t.ok('POST', `${P}/issues`, findings(count, fields))).ids
const fingerprints = (issues: Json[]): string[] => issues.map(({ fingerprint }) => fingerprint)

async function pages(path: string): Promise<Json[][]> {
  const found: Json[][] = []
  for (let cursor = ''; cursor !== null; ) {
    const page = await t.ok('GET', `${P}/${path}${path.includes('?') ? '&' : '?'}limit=1000&cursor=${cursor}`)
    found.push(page.items)
    cursor = page.next_cursor
  }
  return found
}

/** How many issues each transaction changed last, oldest first. */
async function commits(): Promise<number[]> {
  const rows = await t.database
    .sql`select count(*) from advisor.issues group by xmin::text::int8 order by xmin::text::int8`
  return rows.map(({ count }) => count)
}

test.each(Object.entries(FIELDS))(
  'a page of issues with large %s is short, and leads to the rest',
  async (_, fields) => {
    await report(8, fields)
    expect((await pages('issues')).map(fingerprints)).toEqual([
      ['7', '6', '5'],
      ['4', '3', '2'],
      ['1', '0'],
    ])
  },
)

test('an issue that is larger than a portion has a page to itself, and can be acted on', async () => {
  const [id] = await report(2, { metadata: { dump: LARGE.repeat(4) } })
  expect((await pages('issues')).map(fingerprints)).toEqual([['1'], ['0']])
  expect((await t.act(id, 'resolve')).state).toBe('resolved')
})

test('the indexer gets through large issues, and a search pages from the recent ones on to those it indexed', async () => {
  await report(5, { ...FIELDS.labels, title: 'needle' })
  await indexNextEvents(t.gateway.store, 'default')
  await t.database.sql`update advisor.projects set event_seq = event_seq + 5000`
  await t.report({ ...FIELDS.labels, fingerprint: 'recent', title: 'needle' })
  expect((await pages('issues?q=needle')).map(fingerprints)).toEqual([
    ['recent', '4', '3'],
    ['2', '1', '0'],
  ])
})

test('long comments make short pages of history, with none left out', async () => {
  const { id } = await t.report()
  for (const n of numbers(80)) await t.ok('POST', `${P}/issues/${id}/comments`, { body: `${n} ${PROSE}` })
  for (const path of ['events', `issues/${id}/events?order=newest`, `issues/${id}/explain`]) {
    const found = await pages(path)
    expect([found.length, new Set(found.flat().map((item) => (item.event ?? item).id)).size], path).toEqual([2, 81])
  }
})

test('large deliveries make short pages, and each is explained with its event', async () => {
  await t.configure({ rules: [{ name: 'all', to: 'audit' }] })
  const { id } = await t.report()
  for (const action of ['resolve', 'reopen', 'resolve']) await t.act(id, action)
  await t.database
    .sql`update advisor.deliveries set log = ${JSON.stringify([{ at: 0, durationMs: 0, error: LARGE }])}::text::json`
  expect((await pages('deliveries')).map(({ length }) => length)).toEqual([3, 1])
  const sent = ({ destinations }: Json): string => destinations.find(({ delivery }) => delivery)?.delivery.role
  expect((await pages(`issues/${id}/explain`)).map((page) => page.map(sent))).toEqual([
    ['open', 'end'],
    ['open', 'end'],
  ])
})

test('rejects with large headers make short pages', async () => {
  for (const _ of numbers(4)) await t.request('POST', '/ingest/default/alertmanager', '{ not json')
  await t.database.sql`update advisor.rejects set headers = ${JSON.stringify({ dump: LARGE })}::text::json`
  expect((await pages('rejects')).map(({ length }) => length)).toEqual([3, 1])
})

test('silences make short pages, are all listed for Alertmanager, and have a limit on their matchers', async () => {
  const silence = (count: number) => ({
    matchers: numbers(count).map((n) => `l${n}="${'x'.repeat(19_000)}"`),
    for: '1h',
  })
  const ids: string[] = []
  for (const count of [100, 100, 100, 100, 1]) ids.push((await t.ok('POST', `${P}/silences`, silence(count))).id)
  expect((await pages('silences')).map(({ length }) => length)).toEqual([3, 2])
  expect(await t.ok('GET', '/api/v2/silences')).toHaveLength(5)
  expect((await t.request('POST', `${P}/silences`, silence(100))).status).toBe(409)
  expect((await t.request('PUT', `${P}/silences/${ids[4]}`, silence(100))).status).toBe(409)
  await t.ok('DELETE', `${P}/silences/${ids[0]}`)
  await t.ok('POST', `${P}/silences`, silence(100))
})

test("Alertmanager's list has every large issue, until its own limit", async () => {
  await report(8, FIELDS.labels)
  expect(await t.ok('GET', '/api/v2/alerts')).toHaveLength(8)
  await report(8, { type: 'test/linked', link: `https://example.com/${LARGE}` })
  expect((await t.ok('GET', '/api/v2/alerts'))[0].labels).toEqual({ alertname: 'AdvisorListTruncated' })
})

test('a simulation takes no account of prose, and keeps the latest where labels are too large', async () => {
  const simulate = () =>
    t.ok('POST', `${P}/config/simulate`, { destinations: t.destinations, rules: [{ name: 'all', to: 'audit' }] })
  await report(8)
  expect(await simulate()).toMatchObject({ events: 8, truncated: false })
  for (const type of numbers(4)) await report(11, { ...FIELDS.labels, type })
  expect(await simulate()).toMatchObject({ events: 39, truncated: true, rules: [{ rule: 'all', proposed: 39 }] })
})

test('a backup reads large rows a few at a time', async () => {
  await report(10)
  const lengths = await transaction(t.gateway.store, async (tx: { sql: postgres.Sql }) => {
    const found: number[] = []
    for (const table of await listTables(tx))
      if (table.name === 'issues') for await (const lines of readRows(tx, table)) found.push(lines.length)
    return found
  })
  expect(lengths).toEqual([3, 3, 3, 1])
})

test('a small request about large issues takes several commits, and is answered as one', async () => {
  const ids = await report(8)
  const unknown = 'f'.repeat(32)
  const { items, rejected } = await t.ok('POST', `${P}/issues/acknowledge`, { ids: ids.toSpliced(4, 0, unknown) })
  expect(await commits()).toEqual([3, 3, 2])
  expect(items.map(({ id, acknowledged_at, metadata }) => [id, acknowledged_at, metadata.dump.length])).toEqual(
    ids.map((id) => [id, t.time(), LARGE.length]),
  )
  expect(rejected).toEqual([{ index: 4, error: 'no such issue' }])
})

test('requests that share a batch of large issues keep their order, and each gets its own answer', async () => {
  const ids = await report(8)
  const { submit } = t.gateway.writer
  const comment = (body: string, issueIds: string[]) =>
    submit.call(t.gateway.writer, 'default', {
      commands: issueIds.map((issueId) => ({ kind: 'comment', issueId, body, actor: 'test', reason: null })),
    })
  const answers = await Promise.all([comment('a', [ids[7]]), comment('b', [...ids, ids[0]]), comment('c', [ids[7]])])
  expect(
    answers.map((results) => results.map(({ events }) => `${events[0].data.body} ${ids.indexOf(events[0].issueId)}`)),
  ).toEqual([['a 7'], [...numbers(8), 0].map((n) => `b ${n}`), ['c 7']])
  expect(answers[1].filter(({ issue }) => issue)).toEqual([])
  expect(answers[2][0].issue?.id).toBe(ids[7])
  expect((await t.list(`issues/${ids[7]}/events?kind=commented`)).map(({ body }) => body)).toEqual(['a', 'b', 'c'])
})

test('a request keeps no state of an issue for each of its reports', async () => {
  const project = await t.gateway.catalog.get('default')
  const producer = { name: 'test', source: { kind: 'manual' }, updateIntervalMs: 0 }
  const commands = numbers(2).map((title) => reportOf({ type: 'a', fingerprint: 'b', title }, producer, project, t.now))
  const results = await t.gateway.writer.submit('default', { commands })
  expect(results.map(({ effect, issue }) => [effect, issue])).toEqual([
    ['created', undefined],
    ['updated', undefined],
  ])
})

test('a snapshot resolves the large issues that it leaves out', async () => {
  await t.ok('PUT', `${P}/snapshots/all`, findings(8, FIELDS.metadata))
  expect(await t.ok('PUT', `${P}/snapshots/all`, findings(1, {}))).toMatchObject({ updated: 1, resolved: 7 })
  expect(await commits()).toEqual([1, 3, 3, 1])
})

test('large alerts that are set apart from each other are all reached', async () => {
  const alerts = (status: string) => ({
    alerts: ['DiskFull', 'disk_full', 'Disk_Full', 'diskFull'].map((alertname) => ({
      status,
      labels: { alertname },
      annotations: { dump: LARGE },
    })),
  })
  expect(await t.ingest('alertmanager', alerts('firing'))).toMatchObject({ created: 4 })
  expect(await t.ingest('alertmanager', alerts('resolved'))).toMatchObject({ resolved: 4 })
})

test('a cause holds its symptoms from the end of a request that takes several commits', async () => {
  await report(8)
  await report(8, { state: 'resolved', ...FIELDS.metadata })
  await t.configure({ inhibit: [{ source: { type: 'test/cause' }, target: { type: 'test/large' } }] })
  await t.ok('POST', `${P}/issues`, [...findings(8, {}), { type: 'test/cause', fingerprint: 'last' }])
  await t.settle()
  expect(t.hook.messages.map(({ data }) => data.issue.type)).toEqual(['test/cause'])
})

test('a new rule, a new inhibit rule and expiry each reach every large issue', async () => {
  await report(8, { ...FIELDS.labels, expires_at: t.time('1h') })
  await t.report({ type: 'test/cause' })
  const rules = [{ name: 'large', match: { type: 'test/large' }, to: 'audit' }]
  await t.configure({ rules, inhibit: [{ source: { type: 'test/cause' }, target: { type: 'test/large' } }] })
  expect(t.hooked).toEqual([])
  await t.configure({ rules })
  await t.advance('1m')
  expect(t.hooked).toEqual(Array(8).fill('created'))
  await t.advance('1h')
  expect(t.hooked.slice(8)).toEqual(Array(8).fill('resolved'))
})

test('a round of routing again outlasts edits, and another follows for what it had passed', async () => {
  await report(2100, {})
  const step = () => t.gateway.jobs.find(({ name }) => name === 'reroute')?.run()
  const { submit } = t.gateway.writer
  let woken = 0
  t.gateway.writer.submit = (ref, batch) => {
    woken += batch.commands.length
    return submit.call(t.gateway.writer, ref, batch)
  }
  const silence = async (matcher: string) =>
    (await t.ok('POST', `${P}/silences`, { matchers: [matcher], for: '1h' })).id
  const newest = await silence('fingerprint="2099"')
  await silence('fingerprint!~"0|2099"')
  await t.ok('PUT', `${P}/config`, { destinations: t.destinations, rules: [{ name: 'all', to: 'audit' }] })
  const told = async () => {
    await t.gateway.dispatcher.idle()
    return t.hook.messages.map(({ data }) => data.issue.fingerprint)
  }
  for (let edits = 0; edits < 20 && (await told()).length === 0; edits++) {
    await step()
    await t.ok('DELETE', `${P}/silences/${await silence('job="deploy"')}`)
  }
  expect(await told()).toEqual(['0'])

  await t.settle()
  await t.ok('DELETE', `${P}/silences/${await silence('job="deploy"')}`)
  for (woken = 0; woken <= 1000; ) await step()
  await t.ok('DELETE', `${P}/silences/${newest}`)
  await t.settle()
  expect(await told()).toEqual(['0', '2099'])
})

test('projects that do not fit the catalog together are compiled again when they are needed', async () => {
  const via = await t.addReplica({ catalogBytes: 100_000 })
  const { catalog } = via.gateway
  for (const ref of ['one', 'two']) {
    await t.ok('POST', '/advisor/projects', { ref })
    await t.ok('PUT', `/advisor/projects/${ref}/config`, { types: [{ type: ref, remediation: PROSE }] })
  }
  const first = await catalog.get('one')
  expect(await catalog.get('one')).toBe(first)
  await catalog.get('two')
  const again = await catalog.get('one')
  expect([again.types === first.types, again.types.has('one')]).toEqual([false, true])
})
