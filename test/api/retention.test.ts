import { expect, test } from 'vitest'
import { retentionJob } from '../../src/schedule/retention.ts'
import { everyRow } from '../support/backup.ts'
import { P, useGateway } from '../support/gateway.ts'

const t = useGateway()
const DAY = { resolved_issues: '1d', events: '1d', deliveries: '1d', silences: '1d', rejects: '1d' }
const configure = (retention = {}, rule = {}) =>
  t.configure({ retention: { ...DAY, ...retention }, rules: [{ name: 'all', to: ['audit'], ...rule }] })
const fingerprints = () => t.fingerprints('limit=1000')
const roles = async () => (await t.list('deliveries')).map(({ role, status }) => `${role} ${status}`).reverse()
const resolve = (finding = {}) => t.report({ ...finding, state: 'resolved' })
const counted = async () => (await t.ok('GET', P)).counts.filter(({ issues }) => issues !== 0)

test('by default deliveries go after 30 days, and a resolved issue after 90 with all its rows', async () => {
  await t.configure()
  const { id } = await t.report()
  await t.advance('100d')
  await resolve()
  await t.advance('29d')
  expect(await roles()).toHaveLength(4)
  await t.advance('2d')
  expect(await roles()).toEqual([])
  expect((await everyRow(t.database.sql)).delivery_issues).toEqual([])
  await t.advance('58d')
  expect(await t.history(id)).toEqual(['created', 'resolved'])
  await t.advance('2d')
  expect(await everyRow(t.database.sql)).toMatchObject({ issues: [], liveness: [], events: [], deliveries: [] })
  expect(await counted()).toEqual([])

  expect(await t.report()).toMatchObject({ created: 1 })
  expect(t.hooked).toEqual(['created', 'resolved', 'created'])
  expect(await counted()).toEqual([{ state: 'open', severity: 'WARN', issues: 1 }])
})

test('an issue that goes before its deliveries are due to takes their copies of it along', async () => {
  await configure({ deliveries: '1y' })
  await t.report()
  await resolve()
  expect((await everyRow(t.database.sql)).delivery_issues).toHaveLength(2)
  await t.advance('2d')
  expect(await everyRow(t.database.sql)).toMatchObject({ issues: [], deliveries: [], delivery_issues: [] })
})

test('a dismissal, a running snooze and a fresh comment keep their issues', async () => {
  await configure()
  const ids = {}
  for (const fingerprint of ['dismissed', 'snoozed', 'discussed', 'plain', 'open'])
    ids[fingerprint] = (await t.report({ fingerprint })).id
  await t.act(ids.dismissed, 'dismiss', { reason: 'known' })
  await t.act(ids.snoozed, 'snooze', { for: '10d' })
  for (const fingerprint of ['dismissed', 'snoozed', 'discussed', 'plain']) await resolve({ fingerprint })
  await t.advance('20h')
  await t.act(ids.discussed, 'comments', { body: 'post-mortem' })
  await t.advance('20h')
  expect(await fingerprints()).toEqual(['discussed', 'dismissed', 'open', 'snoozed'])
  await t.advance('5d')
  expect(await fingerprints()).toEqual(['dismissed', 'open', 'snoozed'])
  expect(await t.history(ids.dismissed)).toContain('dismissed')
  expect(await t.history(ids.snoozed)).toContain('snoozed')
  await t.advance('5d')
  expect(await fingerprints()).toEqual(['dismissed', 'open'])

  const sent = t.hooked.length
  await t.report({ fingerprint: 'dismissed' })
  expect([(await t.issue(ids.dismissed)).state, t.hooked.length]).toEqual(['dismissed', sent])
})

test('an open episode keeps its opening and deliveries, and loses earlier episodes and old updates', async () => {
  await configure({}, { events: ['created', 'reopened', 'resolved'] })
  const { id } = await t.report()
  await resolve()
  await t.advance('5m')
  await t.report()
  await t.report({ title: 'reworded' })
  await t.act(id, 'acknowledge')
  await t.advance('2d')
  expect(await t.history(id)).toEqual(['reopened', 'acknowledged'])
  expect(await roles()).toEqual(['open delivered'])
  await resolve()
  expect(t.hooked).toEqual(['created', 'resolved', 'reopened', 'resolved'])
})

test('a pending end keeps its issue, its event and its opening, and still reaches a removed destination', async () => {
  await configure()
  await t.report()
  await t.configure({ retention: DAY, destinations: [], rules: [] })
  t.hook.outage({ status: 500 })
  await resolve()
  await t.advance('2d')
  expect(await roles()).toEqual(['open delivered', 'end pending'])
  t.hook.outage(null)
  await t.advance('2h')
  expect(t.hooked).toEqual(['created', 'resolved'])
  await t.advance('2d')
  expect(await fingerprints()).not.toContain('db-01')
})

test('an end that is being held keeps its issue and is sent', async () => {
  await configure({}, { resolve_hold: '5d' })
  await t.report()
  await resolve()
  await t.advance('3d')
  expect(await roles()).toEqual(['open delivered'])
  await t.advance('3d')
  expect(t.hooked).toEqual(['created', 'resolved'])
})

test('a dead letter can be replayed for as long as deliveries are kept', async () => {
  await configure({ deliveries: '10d' })
  const { id } = await t.report()
  await t.act(id, 'acknowledge')
  t.hook.outage({ status: 500 })
  await resolve()
  await t.advance('4d')
  t.hook.outage(null)
  await t.advance('5d')
  const [dead] = await t.list(`deliveries?status=dead&issue_id=${id}`)
  await t.ok('POST', `${P}/deliveries/${dead.id}/replay`)
  await t.settle()
  expect(t.hook.messages.filter(({ data }) => data.issue.id === id).at(-1).type).toBe('issue.resolved')
})

test('small steps get past what must stay and through a long history, whichever replica takes them', async () => {
  await configure()
  const batch = (name: string, state = 'open') =>
    Array.from({ length: 7 }, (_, n) => ({
      type: 'a/b',
      fingerprint: name + n,
      state,
      severity: n % 2 ? 'INFO' : 'ERROR',
    }))
  await t.ok('POST', `${P}/issues`, [...batch('open'), ...batch('late'), ...batch('gone')])
  await t.ok(
    'POST',
    `${P}/issues`,
    Array.from({ length: 30 }, (_, n) => ({ ...batch('gone')[0], title: `${n}` })),
  )
  await t.ok('POST', `${P}/issues`, batch('gone', 'resolved'))
  await t.advance('20h')
  await t.ok('POST', `${P}/issues`, batch('late', 'resolved'))
  await t.settle()

  t.now += 10 * 3600_000
  const jobs = [t.gateway, (await t.addReplica()).gateway].map((gateway) => retentionJob(gateway, 3))
  let rounds = 0
  while ((await Promise.all(jobs.map((job) => job.run()))).includes(true)) rounds++
  expect(rounds).toBeGreaterThan(5)
  expect(await fingerprints()).toEqual([...batch('late'), ...batch('open')].map((each) => each.fingerprint))
  expect([(await t.history()).length, (await roles()).length]).toEqual([21, 21])
  expect((await counted()).map(({ issues }) => issues)).toEqual([4, 3, 4, 3])
})

test('rejects, expired silences, receipts and uptime are bounded, and other projects keep their own periods', async () => {
  await configure()
  await t.ok('POST', '/advisor/projects', { ref: 'other' })
  for (const ref of ['default', 'other']) {
    await t.request('POST', `/ingest/${ref}/alertmanager`, '{ not json')
    for (const time of ['1h', '9d'])
      await t.ok('POST', `/advisor/projects/${ref}/silences`, { matchers: ['a="b"'], for: time })
  }
  await t.ingest('native', { type: 'a/b', fingerprint: 'c' }, { headers: { 'webhook-id': 'once' } })
  await t.database.sql`insert into advisor.uptime select n, n from generate_series(1, 1100) n`
  const sizes = async () => {
    const { rejects, silences, receipts, uptime } = await everyRow(t.database.sql)
    return [rejects, silences, receipts, uptime].map((rows) => rows.length)
  }
  expect(await sizes()).toEqual([2, 4, 1, 1101])
  await t.advance('2d')
  expect(await sizes()).toEqual([1, 3, 1, 1000])
  await t.advance('13d')
  expect(await sizes()).toEqual([0, 2, 0, 1000])
})

test('a sweep gets past the rows that must stay however often the document is edited, and another follows', async () => {
  await configure()
  const open = Array.from({ length: 12 }, (_, n) => ({ type: 'test/open', fingerprint: `${n}` }))
  await t.ok('POST', `${P}/issues`, open)
  await t.request('POST', '/ingest/default/alertmanager', '{ not json')
  await t.report()
  await resolve()
  t.now += 2 * 86_400_000
  const job = retentionJob(t.gateway, 3)
  const save = (retention: object) => t.ok('PUT', `${P}/config`, { retention: { ...DAY, ...retention } })
  for (let edits = 0; edits < 30 && (await t.list('rejects')).length > 0; edits++) {
    await save({ resolved_issues: '9d', silences: `${edits + 1}d` })
    await job.run()
  }
  expect([(await t.list('rejects')).length, (await fingerprints()).length]).toEqual([0, 13])

  await save({ resolved_issues: '8d' })
  await job.run()
  await save({})
  while (await job.run());
  expect(await fingerprints()).toHaveLength(12)
})

test('a period under an hour is refused', async () => {
  const reply = await t.request('PUT', `${P}/config`, { retention: { events: '59m' } })
  expect([reply.status, reply.body.detail]).toEqual([400, expect.stringMatching(/retention.events.*at least 1h/)])
})
