// Projects share commits, and new issues are written without a lock. Neither may show.

import { expect, test, vi } from 'vitest'
import { reportOf } from '../../src/model/report.ts'
import { withProjectLock } from '../../src/store/projects.ts'
import { P, useGateway } from '../support/gateway.ts'

const t = useGateway()

const at = (ref) => `/advisor/projects/${ref}`
const post = (ref, fingerprint, more = {}, options = {}) =>
  t.request('POST', `${at(ref)}/issues`, { type: 'test/shared', fingerprint, ...more }, options)
const fresh = () => crypto.randomUUID()
async function projects(count) {
  const refs = Array.from({ length: count }, (_, n) => `p${n}`)
  for (const ref of refs) await t.ok('POST', '/advisor/projects', { ref })
  await Promise.all(refs.map((ref) => post(ref, fresh())))
  return refs
}
const commitsOf = async (table, where) =>
  (await t.database.sql.unsafe(`select count(distinct xmin::text) from advisor.${table} where ${where}`))[0].count

test('new alerts, repeats and resolves of many projects each take a few commits, and keep their own numbers', async () => {
  const refs = await projects(30)
  const name = fresh()
  const all = async (more) => (await Promise.all(refs.map((ref) => post(ref, name, more)))).map(({ body }) => body)
  expect(await all({})).toMatchObject(refs.map(() => ({ created: 1 })))
  expect(await commitsOf('events', 'seq = 2')).toBeLessThan(10)
  t.now += 1000
  expect(await all({})).toMatchObject(refs.map(() => ({ unchanged: 1 })))
  expect(await commitsOf('liveness', `last_seen = ${t.now}`)).toBeLessThan(10)
  expect(await all({ state: 'resolved' })).toMatchObject(refs.map(() => ({ resolved: 1 })))
  expect(await commitsOf('events', 'seq = 3')).toBeLessThan(10)
  const rows = await t.database.sql`select event_seq, counts from advisor.projects where ref like 'p%'`
  expect([...rows]).toEqual(refs.map(() => ({ event_seq: 3, counts: { 'open:WARN': 1, 'resolved:WARN': 1 } })))
})

// On Citus even one statement is sent in a transaction.
test.skipIf(process.env.TEST_CITUS_URL)(
  'only the new issues that a group, an inhibit rule or a limit bears on wait for the lock',
  async () => {
    await t.ok('PUT', '/advisor/config', { limits: { open_issues: 7 } })
    await t.configure({
      inhibit: [{ source: { type: 'cause' }, target: { type: 'symptom' } }],
      rules: [
        { name: 'bundled', match: { type: 'bundled' }, to: 'audit', group: { by: ['type'], wait: '1m' } },
        { name: 'member', match: { type: 'member' }, to: 'pager', group: { by: ['type'], wait: '1m', incident: true } },
      ],
    })
    await post('default', fresh())
    const begin = vi.spyOn(t.gateway.store.sql, 'begin')
    const locked = []
    for (const type of ['free', 'cause', 'symptom', 'bundled', 'member', 'last', 'over']) {
      await t.settle()
      begin.mockClear()
      await post('default', fresh(), { type })
      if (begin.mock.calls.length > 0) locked.push(type)
    }
    begin.mockRestore()
    expect(locked).toEqual(['cause', 'symptom', 'bundled', 'member', 'over'])
    expect(await t.list('issues?type=last')).toHaveLength(1)
    expect(await t.list('issues?type=over')).toEqual([])
  },
)

test("one project's fault fails no other's request", async () => {
  const refs = await projects(6)
  await t.database
    .sql`alter table advisor.events add constraint faulty check (project_ref <> 'p2' or 1 / (seq - 2) < 9)`
  await t.database.sql`delete from advisor.projects where ref = 'p4'`
  const replies = await Promise.all(refs.map((ref) => post(ref, fresh()))).finally(
    () => t.database.sql`alter table advisor.events drop constraint faulty`,
  )
  expect(replies.map(({ status }) => status === 200)).toEqual([true, true, false, true, false, true])
})

test('a project that another process has locked holds up no other', async () => {
  const refs = await projects(4)
  const { waiting } = await withProjectLock(t.gateway.store, 'p1', async () => {
    const replies = refs.map((ref) => post(ref, fresh()))
    const [waiting] = replies.splice(1, 1)
    expect((await Promise.all(replies)).map(({ body }) => body.created)).toEqual([1, 1, 1])
    return { waiting }
  })
  expect((await waiting).body.created).toBe(1)
})

test("what a process remembers of a project never overrides another's issues, numbers or document", async () => {
  const via = await t.addReplica()
  await t.configure({ rules: [] })
  await post('default', fresh())
  await post('default', fresh(), {}, { via })
  await post('default', fresh())
  await t.ok('PUT', `${P}/config`, { destinations: t.destinations, rules: [{ name: 'r', to: ['audit'] }] }, { via })
  const { ids } = (await post('default', fresh())).body
  expect(await t.list(`deliveries?issue_id=${ids[0]}`)).toHaveLength(1)

  // It is stored without this process hearing of it, since only a firing report leaves a hint.
  const known = fresh()
  await post('default', known, { state: 'dismissed' })
  expect((await post('default', known)).body.created).toBe(0)
  expect((await t.list('events')).map(({ id }) => Number(id))).toEqual([1, 2, 3, 4, 5, 6])
})

const report = (ref, fingerprint, state = undefined) =>
  reportOf(
    { type: 'test/shared', fingerprint, state },
    { name: 'test', source: { kind: 'manual' }, updateIntervalMs: 0 },
    { ref, types: new Map() },
    t.now,
  )

/** Large requests that reach the writer together, so that each is made ready behind the one before it. */
async function inARow(...requests) {
  const reports = (names, state) => names.map((name) => report('default', name, state))
  const outcomes = await Promise.allSettled(
    requests.map(([names, state]) => t.gateway.writer.submit('default', { commands: reports(names, state) })),
  )
  return outcomes.map(({ value }) => (value ? [...new Set(value.map(({ effect }) => effect))].join() : 'failed'))
}
const many = () => Array.from({ length: 150 }, fresh)
const numbered = async () =>
  (await t.database.sql`select count(*), max(seq) from advisor.events where project_ref = 'default'`)[0]

test('a batch that is made ready behind another still comes after it', async () => {
  await post('default', fresh())
  const [a, b, c] = [many(), many(), many()]
  expect(await inARow([a], [b], [c])).toEqual(['created', 'created', 'created'])
  expect(await inARow([a, 'resolved'], [a])).toEqual(['resolved', 'updated'])
  expect(await inARow([b, 'resolved'], [many()])).toEqual(['resolved', 'created'])
  const twice = many()
  expect(await inARow([twice], [twice])).toEqual(['created', 'unchanged'])
  expect(await numbered()).toEqual({ count: 1 + 8 * 150, max: 1 + 8 * 150 })
})

test('a batch that counted on the one before it is stored rightly when that one fails', async () => {
  await post('default', fresh())
  const faulty = many()
  await t.database.sql.unsafe(`alter table advisor.issues add constraint faulty check (fingerprint <> '${faulty[7]}')`)
  const effects = await inARow([faulty], [many()], [many()]).finally(
    () => t.database.sql`alter table advisor.issues drop constraint faulty`,
  )
  expect(effects).toEqual(['failed', 'created', 'created'])
  expect(await numbered()).toEqual({ count: 301, max: 301 })
})

test.each([
  ['repeat', 'new'],
  ['new', 'end'],
  ['end', 'repeat'],
  ['end', 'new'],
])("a locked project's %s holds up no other's %s in the same commit", async (blocked, free) => {
  const known = fresh()
  await projects(3)
  const submit = (ref, kind) =>
    t.gateway.writer.submit(ref, {
      commands: [report(ref, kind === 'new' ? fresh() : known, kind === 'end' ? 'resolved' : 'open')],
    })
  const effects = { repeat: 'unchanged', new: 'created', end: 'resolved' }
  await Promise.all([submit('p1', 'first'), submit('p2', 'first')])
  const { waiting } = await withProjectLock(t.gateway.store, 'p1', async ({ sql }) => {
    await sql`select from advisor.liveness where project_ref = 'p1' for update`
    // The first goes at once, and the other two share the next commit.
    const [, waiting, passing] = [submit('p0', 'new'), submit('p1', blocked), submit('p2', free)]
    expect(await passing).toMatchObject([{ effect: effects[free] }])
    return { waiting }
  })
  expect(await waiting).toMatchObject([{ effect: effects[blocked] }])
})

test("a full queue turns reports away, but not a person's action", async () => {
  const repeat = report('default', fresh())
  const submit = (count, command = repeat) =>
    t.gateway.writer.submit('default', { commands: Array(count).fill(command) })
  await submit(1)
  const queued = [submit(200), submit(200), submit(100_000)]
  const action = submit(1, { kind: 'acknowledge', issueId: repeat.issueId, actor: 'Sam', reason: null })
  await expect(submit(1)).rejects.toThrow('too many reports')
  expect(await action).toMatchObject([{ events: [{ kind: 'acknowledged' }] }])
  await Promise.all(queued)
})
