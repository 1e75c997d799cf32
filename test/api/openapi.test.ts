import { expect, test } from 'vitest'
import { parse as parseYaml } from 'yaml'
import { routes } from '../../src/http/routes/index.ts'
import { P, PUBLIC_URL, useGateway } from '../support/gateway.ts'
import { schemaFaults } from '../support/json-schema.ts'
import { replyFaults } from '../support/openapi.ts'

// That replies match the document is checked by the harness, on every request of every test.

const t = useGateway()
const served = (path: string) => t.ok('GET', path, undefined, { token: null })

test('/openapi.json has every route once, with its parameters, and no dangling reference', async () => {
  const document = await served('/openapi.json')
  expect(document).toMatchObject({ openapi: '3.1.0', servers: [{ url: PUBLIC_URL }] })
  const operations = Object.entries(document.paths).flatMap(([path, item]) =>
    Object.entries(item).map(([method, operation]) => ({ path, method, ...operation })),
  )
  const shape = (method, path) => `${method.toUpperCase()} ${path.replace(/:\w+(\{[^/]*\})?|\{\w+\}/g, '*')}`
  expect(operations.map(({ method, path }) => shape(method, path)).sort()).toEqual(
    routes.map(({ method, path }) => shape(method, path)).sort(),
  )
  expect(new Set(operations.map(({ operationId }) => operationId)).size).toBe(routes.length)
  for (const { path, parameters } of operations) {
    const declared = parameters.filter((each) => each.in === 'path').map(({ name }) => `{${name}}`)
    expect(declared, path).toEqual(path.match(/\{\w+\}/g) ?? [])
  }
  for (const [, ref] of JSON.stringify(document).matchAll(/"\$ref":"([^"]+)"/g)) {
    expect(document).toHaveProperty(ref.split('/').slice(1))
  }
})

test('it says what a request needs', async () => {
  const { paths } = await served('/openapi.json')
  const { get, post } = paths['/advisor/projects/{ref}/issues']
  const parameter = (name) => get.parameters.find((each) => each.name === name)
  expect(parameter('limit').schema).toEqual({ type: 'integer', minimum: 1, maximum: 1000, default: 100 })
  expect(parameter('state')).toMatchObject({ required: false, schema: { type: 'array' } })
  expect(get.security).toEqual([{ bearer: ['read'] }, { basic: ['read'] }])
  expect(post.security).toContainEqual({ query: [] })
  expect(paths['/healthz'].get.security).toEqual([])
  expect(paths['/advisor/projects/{ref}/issues/{id}/resolve'].post.requestBody.required).toBe(false)
  expect(paths['/advisor/projects/{ref}/issues/{id}/comments'].post.requestBody.required).toBe(true)
})

test('every route answers as documented in a project that has something of everything', async () => {
  await t.configure()
  const { id } = await t.report({ severity: 'ERROR', labels: { team: 'db' } })
  await t.request('POST', '/ingest/default/native', '{"type":"no fingerprint"}')
  await t.token(['read'])
  await t.ok('POST', `${P}/silences`, { matchers: ['team=web'], for: '1h' })
  const ids = { issues: id, versions: '1', destinations: 'chat', sources: 'native' }
  for (const list of ['deliveries', 'silences', 'rejects', 'tokens']) ids[list] = (await t.list(list))[0].id

  const body = { type: 'test/disk', fingerprint: 'db-01', for: '1h', body: 'hi', matchers: ['team=web'] }
  const order = ['GET', 'POST', 'PUT', 'DELETE']
  const succeeded = []
  for (const { method, path } of routes.toSorted((a, b) => order.indexOf(a.method) - order.indexOf(b.method))) {
    const url = path.replace(':ref', 'default').replace(/(\w+)\/:\w+/g, (_, list) => `${list}/${ids[list] ?? 'native'}`)
    const { status } = await t.request(method, url, method === 'GET' ? undefined : body)
    if (status < 300) succeeded.push(path)
    await t.settle()
  }
  expect(succeeded.length).toBeGreaterThan(40)
})

test('a reply that departs from the document is noticed', async () => {
  const issue = await t.issue((await t.report()).id)
  const faults = (body, init = {}) => replyFaults('GET', `${P}/issues/${issue.id}`, Response.json(body, init), body)
  const { title, ...untitled } = issue
  expect(faults(issue)).toEqual([])
  expect(faults(untitled)).toEqual(['$ lacks title'])
  expect(faults({ ...issue, digest: 1 })).toEqual(['$.digest is not in the schema'])
  expect(faults({ ...issue, labels: { team: 1 } })).toEqual(['$.labels.team is not string'])
  expect(faults({ ...issue, last_seen: 'today' })).toEqual(['$.last_seen is not a time'])
  expect(faults({ ...issue, state: 'closed' })).toEqual(['$.state is not one of open,resolved,dismissed,snoozed'])
  expect(faults(issue, { status: 201 })).toEqual(['status 201 is not documented'])
  expect(faults({}, { status: 404 })).toEqual(['content type application/json is not documented'])
})

test('the config schema takes files as people write them, and marks their mistakes', async () => {
  const schema = await served('/config.schema.json')
  const accepts = (yaml: string) => schemaFaults(schema, schema, parseYaml(yaml)).length === 0
  await t.configure()
  const good = [
    '{}',
    'rules:',
    'rules: [{ name: page, match: { severity: error, labels: team=db }, to: pager }]',
    'rules: [{ name: "${RULE}", match: { severity: ["${LEVEL}"] }, to: [] }]',
    'sources: [{ name: rows, kind: clickhouse, fingerprint: [service], resolve_after: 10m }]',
    'projects: { eu: { destinations: [{ name: chat, kind: slack, url: "${URL}" }] }, us: }',
    JSON.stringify(await t.ok('GET', `${P}/config`)),
  ]
  const bad = [
    'rule: []',
    'rules: [{ name: page }]',
    'rules: [{ name: two words, to: [] }]',
    'rules: [{ name: page, match: { severity: [LOUD] }, to: [] }]',
    'rules: [{ name: page, match: { type: [] }, to: [] }]',
    'destinations: [{ name: chat, kind: slak, url: "https://example.com" }]',
    'destinations: [{ name: audit, kind: webhook }]',
    'projects: { eu: { rule: [] } }',
    '{ projects: {}, rules: [] }',
  ]
  expect(good.filter((yaml) => !accepts(yaml))).toEqual([])
  expect(bad.filter(accepts)).toEqual([])
})
