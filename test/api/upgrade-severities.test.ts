// Issues that 0.1.0 left milder than they had been, each with an incident in the pager.

import { beforeEach, expect, test } from 'vitest'
import { emptyTables, restoreBytes } from '../support/backup.ts'
import { fixture, useGateway } from '../support/gateway.ts'

const t = useGateway()
let pages: string[] = []

async function rise(fingerprint: string, severity: string) {
  const { id } = await t.report({ type: 'test/disk', fingerprint, severity })
  await t.advance('1m')
  return t.issue(id)
}

beforeEach(async () => {
  await t.gateway.dispatcher.stop()
  await emptyTables(t.database.sql)
  const { header } = await restoreBytes(t.database.sql, fixture('upgrade/format-1-severities.ndjson'))
  t.now = Date.parse(header.created_at)
  pages = []
  const transport = async ({ body }) => {
    const { event_action, payload } = JSON.parse(body)
    if (event_action === 'trigger') pages.push(payload.severity)
    return { status: 202, headers: {}, body: '', truncated: false }
  }
  t.main = await t.addReplica({ transport })
  await t.advance('1m')
})

test.each(['fell', 'end-held'])('%s does not page again for the ERROR that it had been', async (fingerprint) => {
  await rise(fingerprint, 'ERROR')
  expect(pages).toEqual([])
})

test('an acknowledgement still covers the severity that the person saw', async () => {
  expect((await rise('acknowledged', 'ERROR')).acknowledged_at).not.toBeNull()
  expect((await rise('never-error', 'WARN')).acknowledged_at).not.toBeNull()
  expect(pages).toEqual([])
})

test.each(['never-error', 'earlier-episode', 'warning-end-held'])(
  '%s pages for an ERROR that nobody has seen',
  async (fingerprint) => {
    expect((await rise(fingerprint, 'ERROR')).acknowledged_at).toBeNull()
    expect(pages).toEqual(['critical'])
  },
)
