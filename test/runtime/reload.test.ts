import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test, vi } from 'vitest'
import { createReload } from '../../src/runtime/node/reload.ts'
import { P, useGateway } from '../support/gateway.ts'
import { tempFolder } from './temp-folder.ts'

const t = useGateway()
const errors = () => t.logs.filter(({ level }) => level === 'error').map(({ error }) => error)

test('a reload that the database refuses is applied once it takes writes', async () => {
  const file = join(tempFolder(), 'advisor.yaml')
  writeFileSync(file, 'destinations: [{name: hook, kind: webhook, url: "https://example.com"}]')
  await t.database.sql`set default_transaction_read_only = on`
  await createReload(t.gateway, file, {})()
  await t.database.sql`reset default_transaction_read_only`
  expect(errors()).toEqual([expect.stringContaining('read-only')])
  await vi.waitFor(() => expect(t.logs.at(-1).message).toBe('applied the config file'), 15_000)
  expect((await t.ok('GET', `${P}/config`)).destinations).toMatchObject([{ name: 'hook' }])
})

test('a file that is missing is not taken for a fault of the database', async () => {
  const file = join(tempFolder(), 'advisor.yaml')
  await createReload(t.gateway, file, {})()
  expect(errors()).toEqual([`${file}: no such file`])
})
