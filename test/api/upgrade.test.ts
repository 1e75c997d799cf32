// A database that 0.1.0 left in the middle of its work, with what its pager held and what its senders say next.

import { beforeEach, expect, test } from 'vitest'
import { emptyTables, restoreBytes } from '../support/backup.ts'
import { fixture, P, useGateway } from '../support/gateway.ts'

const t = useGateway()
const before = JSON.parse(fixture('upgrade/format-1.json'))

let sent = []
let incidents = new Set<string>()
const take = () => sent.splice(0)
const triggers = () => take().filter(({ event_action }) => event_action === 'trigger')
const find = async (fingerprint: string) => (await t.list(`issues?fingerprint=${fingerprint}`))[0]
const wereMerged = (each) => JSON.stringify(each).includes('disk_full')
const post = async (posts) => {
  for (const [path, body] of posts) await t.ok('POST', path, body)
  await t.settle()
}

beforeEach(async () => {
  await t.gateway.dispatcher.stop()
  await emptyTables(t.database.sql)
  await restoreBytes(t.database.sql, fixture('upgrade/format-1.ndjson'))
  t.now = before.now
  sent = []
  incidents = new Set(before.incidents)
  const transport = async ({ url, body, headers }) => {
    const message = { url, id: headers['webhook-id'], ...JSON.parse(body) }
    if (message.event_action === 'trigger') incidents.add(message.dedup_key)
    if (message.event_action === 'resolve') incidents.delete(message.dedup_key)
    sent.push(message)
    return { status: 200, headers: {}, body: '', truncated: false }
  }
  t.main = await t.addReplica({ transport })
  await t.advance('1m')
})

test('what was pending goes out under its ids, and nothing else does', async () => {
  const finished = (await t.list('deliveries?limit=1000')).filter(({ id }) => before.pending.includes(id))
  const [pending, woken] = [await find('pending'), await find('woken')]
  // The wake of a snooze had resolved its key, and was about to use it again.
  expect(finished.filter(({ status }) => status !== 'delivered')).toMatchObject([
    { issue_id: woken.id, destination: 'pager', status: 'skipped' },
  ])
  const hooked = sent.filter(({ url }) => url.endsWith('/audit')).map(({ id }) => id)
  expect(hooked.sort()).toEqual(finished.flatMap(({ id, destination }) => (destination === 'audit' ? id : [])).sort())
  expect(hooked).toHaveLength(3)
  expect(new Set(triggers().map(({ dedup_key }) => dedup_key))).toEqual(new Set([`${pending.id}:1`, `${woken.id}:1:2`]))
})

test('known alerts do not come back as new, and neither they nor an edit page anybody', async () => {
  take()
  const history = await t.history()
  await post(before.repeats.filter((each) => !wereMerged(each)))
  for (const fingerprint of ['raised', 'acknowledged-then-raised', 'acknowledged', 'dismissed', 'second-episode'])
    await t.report({ fingerprint, severity: 'ERROR' })
  const { destinations, rules, ...rest } = await t.ok('GET', `${P}/config`)
  await t.configure({ ...rest, destinations, rules: [...rules, { name: 'more', match: { type: 'x' }, to: 'chat' }] })
  await t.advance('10m')
  expect((await t.history()).slice(history.length).filter((kind) => kind !== 'updated')).toEqual([])
  expect(triggers()).toEqual([])
})

test('of two alerts that shared an issue, the one that it showed keeps it, and the hidden one gets its own', async () => {
  const [shared] = await t.list('issues?type=metrics/disk_full')
  await post(before.repeats.filter(wereMerged))
  const issues = await t.list('issues?type=metrics/disk_full')
  expect(issues.map(({ id, labels }) => [id === shared.id, labels.alertname === shared.labels.alertname])).toEqual([
    [false, false],
    [true, true],
  ])
})

test('every incident that was open resolves under its old key', async () => {
  await t.advance('4m')
  await post(before.ends)
  await t.advance('30m')
  const left = [...(await t.list('issues?state=open,snoozed'))]
  expect(left.filter(({ type }) => !type.startsWith('test/'))).toEqual([])
  await t.ok(
    'POST',
    `${P}/issues`,
    left.map(({ type, fingerprint }) => ({ type, fingerprint, state: 'resolved' })),
  )
  await t.advance('1m')
  expect(before.incidents.length).toBeGreaterThan(10)
  expect([...incidents]).toEqual([])
})

test('a snooze that ends afterwards pages under a new key', async () => {
  const { id } = await find('snoozed')
  expect((await t.issue(id)).holdings[0]).toMatchObject({ holds: 'snoozed', incident_key: `${id}:1` })
  await t.advance('1h')
  expect([...incidents].filter((key) => key.startsWith(id))).toEqual([`${id}:1:2`])
})

test('an opening that had been refused is shown as such, and is paged when the key is mended', async () => {
  const { id } = await find('refused')
  expect((await t.issue(id)).holdings[0]).toMatchObject({ destination: 'pager', holds: 'refused' })
  const document = await t.ok('GET', `${P}/config`)
  document.destinations[0].routing_key = 'b'.repeat(32)
  await t.configure(document)
  expect(triggers().filter(({ dedup_key }) => dedup_key.startsWith(id))).toMatchObject([
    { routing_key: 'b'.repeat(32) },
  ])
})

test('an opening that had been refused is tried again, once, by an edit that keeps the address', async () => {
  const { id } = await find('refused')
  take()
  for (const messages of [100, 110]) {
    const document = await t.ok('GET', `${P}/config`)
    document.destinations[0].rate_limit = { messages, per: '1m' }
    await t.configure(document)
    await t.advance('1s')
  }
  expect(triggers().map(({ dedup_key }) => dedup_key)).toEqual([`${id}:1`])
})
