import { expect, test } from 'vitest'
import { P, useGateway } from '../support/gateway.ts'

const t = useGateway()
const put = (body: unknown, headers = {}) => t.request('PUT', `${P}/config`, body, { headers })

test('secrets are encrypted at rest, read back redacted, and kept through an edit', async () => {
  await t.configure()
  const { body: document, text } = await t.request('GET', `${P}/config`)
  const stored = JSON.stringify(await t.database.sql`select * from advisor.configs`)
  for (const secret of [t.slack.url, t.pager.routingKey, t.hook.secret]) expect(text + stored).not.toContain(secret)
  expect(document.destinations[2]).toEqual({ name: 'audit', kind: 'webhook', url: t.hook.url, secret: '[redacted]' })

  document.destinations.reverse()
  expect((await put(document)).status).toBe(200)
  await t.report({ severity: 'ERROR' })
  expect([t.slack.messages.length, t.paged, t.hooked]).toEqual([1, ['trigger'], ['created']])

  const copied = await put({ destinations: [{ ...document.destinations[0], name: 'copy' }] })
  expect([copied.status, copied.body.errors[0].field]).toEqual([400, 'destinations[0].secret'])
})

test('a URL with credentials in it is redacted', async () => {
  const { text } = await put({
    destinations: [{ name: 'a', kind: 'webhook', url: 'https://example.com/hook?key=hunter2' }],
  })
  expect(JSON.parse(text).destinations[0].url).toBe('[redacted]')
})

test('the wrong secret key is a clear error at start', async () => {
  await t.configure()
  await expect(t.addReplica({ secretKey: 'another-key-entirely' })).rejects.toThrow(/ADVISOR_SECRET_KEY/)
})

test('If-Match guards against a lost update, and earlier versions are kept', async () => {
  const etag = (await t.request('GET', `${P}/config`)).headers.get('etag')
  const first = await put('types: [{type: one}]', { 'if-match': etag })
  expect((await put('types: [{type: two}]', { 'if-match': etag })).status).toBe(412)
  await put('types: [{type: two}]', { 'if-match': first.headers.get('etag') })
  await put('types: [{type: two}]')
  expect((await t.list('config/versions')).map(({ version }) => version)).toEqual([2, 1])
  const earlier = await t.request('GET', `${P}/config/versions/1`, undefined, {
    headers: { accept: 'application/yaml' },
  })
  expect(earlier.text).toBe('types:\n  - type: one\n')
})

test.each([
  ['rulez: []', 'line 1: rulez: is not a known key'],
  ['rules:\n  - name: a\n    to: [nowhere]', 'line 3: rules[0].to[0]: no destination is named "nowhere"'],
  ['rules:\n  - {name: a, to: []}\n  - {name: a, to: []}', 'line 3: rules[1].name: "a" is used twice'],
  ['rules: [{name: a, to: [], match: {labels: ["a=~("]}}]', 'rules[0].match.labels[0]'],
  ['sources:\n  - name: a\n    kind: clickhouse\n    title: "{{ unclosed"', 'line 4: sources[0].title'],
  ['sources: [{name: a, kind: clickhouse, title: "{{ a | nope }}"}]', 'sources[0].title'],
  ['sources: [{name: a, kind: vmalert, resolve_after: 10}]', 'resolve_after: must be a duration with a unit'],
  ['destinations: [{name: a, kind: fax}]', 'destinations[0].kind: must be "slack"'],
  ['destinations: [{name: a, kind: slack, url: hunter2}]', 'url: must be an http or https URL'],
  ['destinations: [{name: a, kind: pagerduty, routing_key: "${HOME}"}]', 'unfilled'],
  ['destinations:\n  - {url: "hunter2\n', 'not valid YAML'],
  ['', 'empty'],
  ['[]', 'must be an object'],
])('%j is refused, and the document stays as it was', async (text, message) => {
  const reply = await put(text)
  expect([reply.status, reply.body.detail]).toEqual([400, expect.stringContaining(message)])
  expect(reply.text).not.toContain('hunter2')
  expect(await t.list('config/versions')).toEqual([])
})

test("a project describes its own types, which give its findings' defaults", async () => {
  await put({
    types: [{ type: 'billing/overdue', title: 'Invoice overdue', default_severity: 'error', categories: ['BILLING'] }],
  })
  const { id } = await t.report({ type: 'billing/overdue' })
  expect(await t.issue(id)).toMatchObject({ title: 'Invoice overdue', severity: 'ERROR', categories: ['BILLING'] })
  const types = async (options) =>
    (await t.ok('GET', '/advisor/types', undefined, options)).items.map(({ type }) => type)
  expect(await types({})).toEqual(expect.arrayContaining(['billing/overdue', 'metrics/cpu_hot']))
  expect(await types({ token: null })).not.toContain('billing/overdue')
})

test('a stored document that this version cannot read makes senders retry, and can be replaced', async () => {
  await t.configure()
  const via = await t.addReplica()
  await t.database
    .sql`update advisor.configs set sealed = ${t.gateway.catalog.seal('default', { from_a_newer_version: true })}`
  await t.database.sql`update advisor.projects set revision = 'changed'`
  t.now += 5000
  const report = async () =>
    (await t.request('POST', '/ingest/default/native', { type: 'a', fingerprint: 'b' }, { via })).status
  expect(await report()).toBe(503)
  await t.ok('PUT', `${P}/config`, {}, { via })
  expect(await report()).toBe(200)
})

test('a test message says why its template was not used', async () => {
  await t.configure({ destinations: [{ ...t.destinations[2], body: '{,}' }], rules: [] })
  expect(await t.ok('POST', `${P}/destinations/audit/test`)).toEqual({
    ok: true,
    error: null,
    warning: expect.stringContaining('not valid JSON'),
  })
})
