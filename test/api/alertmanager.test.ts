import { expect, test } from 'vitest'
import { useGateway } from '../support/gateway.ts'

const t = useGateway()

test('a post answers 200 with no body, or 400 with a string once the valid alerts are stored', async () => {
  const token = await t.token(['ingest'])
  const post = (alerts) => t.request('POST', '/api/v2/alerts', alerts, { token })
  expect(await post([{ labels: { alertname: 'A' } }])).toMatchObject({ status: 200, text: '' })
  expect(await post([{ labels: {} }, { labels: { alertname: 'B' } }])).toMatchObject({
    status: 400,
    body: '[0]: labels: must have at least one label with a value',
  })
  expect((await t.list('issues')).map(({ type }) => type)).toEqual(['metrics/b', 'metrics/a'])
})
