// Work grows with what is sent, and not with the size of the table, even where Postgres has no statistics yet.

import { afterAll, beforeAll, expect, test } from 'vitest'
import { connect } from '../../src/runtime/connect.ts'
import { migrate } from '../../src/runtime/node/migrate.ts'
import { P, TestGateway } from '../support/gateway.ts'
import { type Postgres, startPostgres, waitFor } from '../support/programs.ts'

const COUNT = 600
/** A query that walks the project's deliveries or issues for each one reads hundreds. */
const MOST_ROWS_EACH = 100

let postgres: Postgres
beforeAll(async () => {
  postgres = await startPostgres({ settings: { autovacuum: 'off', fsync: 'off' } })
})
afterAll(() => postgres?.stop())

const findings = (each) => Array.from({ length: COUNT }, (_, n) => ({ type: 'test/disk', ...each(n) }))

const STORIES = {
  async backlog(t: TestGateway) {
    await t.configure({ rules: [{ name: 'all', to: 'audit' }] })
    await t.ok(
      'POST',
      `${P}/issues`,
      findings((n) => ({ fingerprint: 'one', title: `${n}` })),
    )
    await t.settle()
    expect(t.hooked).toHaveLength(COUNT)
  },
  async storm(t: TestGateway) {
    await t.configure({ rules: [{ name: 'all', to: 'audit' }] })
    for (const state of ['open', 'resolved'])
      await t.ok(
        'POST',
        `${P}/issues`,
        findings((n) => ({ fingerprint: `${n}`, state })),
      )
    await t.settle()
    expect(t.hooked).toHaveLength(2 * COUNT)
  },
  // Its plans are first made while the tables hold a row or two.
  async trickle(t: TestGateway) {
    await t.configure({ rules: [{ name: 'all', to: 'audit' }] })
    for (const state of ['open', 'open', 'resolved']) await t.report({ state })
    await t.database.sql`vacuum analyze`
    for (const state of ['open', 'open', 'resolved']) await t.report({ state })
    for (const state of ['open', 'open', 'resolved'])
      await t.ok(
        'POST',
        `${P}/issues`,
        findings((n) => ({ fingerprint: `${n}`, state })),
      )
    await t.settle()
    expect(t.hooked).toHaveLength(4 + 2 * COUNT)
  },
  // The statistics are of a time when the project had one token.
  async tokens(t: TestGateway) {
    await t.configure({ rules: [{ name: 'all', to: 'audit' }] })
    const token = await t.token(['ingest'])
    await t.database.sql`analyze`
    await t.database.sql`
      insert into advisor.tokens select n, 'default', 'idle', '[]', n, 0 from generate_series(1, ${COUNT}) n`
    for (let n = 0; n < 2 * MOST_ROWS_EACH; n++) {
      t.now += 3000
      await t.ok('POST', `${P}/issues`, { type: 'test/disk', fingerprint: `${n}` }, { token })
    }
    await t.settle()
    expect(t.hooked).toHaveLength(2 * MOST_ROWS_EACH)
  },
  async mended(t: TestGateway) {
    const pager = { ...t.destinations.find(({ name }) => name === 'pager'), rate_limit: false }
    const rules = [{ name: 'all', match: { type: 'test/*' }, to: 'pager' }]
    t.pager.outage({ status: 400, body: 'Invalid routing key' })
    await t.configure({ destinations: [{ ...pager, routing_key: 'f'.repeat(32) }], rules })
    await t.ok(
      'POST',
      `${P}/issues`,
      findings((n) => ({ fingerprint: `${n}` })),
    )
    await t.settle()
    expect(t.paged).toEqual([])
    t.pager.outage(null)
    await t.configure({ destinations: [pager], rules })
    await t.advance('1m')
    expect(t.pager.openIncidents()).toHaveLength(COUNT)
    await t.ok(
      'POST',
      `${P}/issues`,
      findings((n) => ({ fingerprint: `${n}`, state: 'resolved' })),
    )
    await t.advance('1m')
    expect(t.pager.openIncidents()).toEqual([])
  },
  async fallback(t: TestGateway) {
    const [chat, pager] = t.destinations
    await t.configure({
      destinations: [chat, { ...pager, rate_limit: false, fallback: 'chat' }],
      rules: [{ name: 'all', match: { type: 'test/*' }, to: 'pager' }],
    })
    t.pager.outage({ status: 400, body: 'Invalid routing key' })
    const expires_at = t.time('20m')
    await t.ok(
      'POST',
      `${P}/issues`,
      findings((n) => ({ fingerprint: `${n}`, expires_at })),
    )
    for (let n = 0; n < 5; n++) await t.advance('5m')
    expect(t.slack.messages.length).toBeGreaterThan(1)
    expect(await t.list('issues?state=open&type=test/disk')).toEqual([])
  },
  async silenced(t: TestGateway) {
    const [chat] = t.destinations
    await t.configure({ destinations: [chat], rules: [{ name: 'all', match: { type: 'test/*' }, to: 'chat' }] })
    t.slack.outage({ status: 503 })
    await t.ok(
      'POST',
      `${P}/issues`,
      findings((n) => ({ fingerprint: `${n}` })),
    )
    await t.advance('1m')
    await t.ok('POST', `${P}/silences`, { matchers: ['type="test/disk"'], for: '10m' })
    t.slack.outage(null)
    for (let n = 0; n < 4; n++) await t.advance('5m')
    expect(t.slack.messages.length).toBeGreaterThan(0)
    expect(await t.list('deliveries?status=pending')).toEqual([])
  },
}

test.each(Object.keys(STORIES))('few rows are read for each message: %s', async (name) => {
  const server = connect(postgres.url)
  await server`create database ${server(name)}`
  const url = new URL(name, postgres.url).href
  const t = new TestGateway()
  const sql = connect(url)
  t.database = { sql, url, close: () => sql.end() }
  await migrate(sql)
  await t.open()
  await STORIES[name](t).finally(() => t.close().then(t.database.close))

  // A session's counts are sure to be in only once it has ended.
  await waitFor(async () => (await server`select from pg_stat_activity where datname = ${name}`).length === 0)
  const reader = connect(url)
  const tables = await reader`select relname, seq_tup_read + idx_tup_fetch as read from pg_stat_user_tables
    where relname in ('deliveries', 'delivery_issues', 'issues', 'liveness', 'events', 'tokens')`
  await Promise.all([reader.end(), server.end()])
  expect(tables.find(({ relname }) => relname === 'deliveries').read).toBeGreaterThan(COUNT)
  for (const { relname, read } of tables) expect(read / COUNT, relname).toBeLessThan(MOST_ROWS_EACH)
})
