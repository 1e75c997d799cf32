import { mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import type postgres from 'postgres'
import { afterAll, beforeEach, expect, test } from 'vitest'
import { connect } from '../../src/runtime/connect.ts'
import { migrate } from '../../src/runtime/migrate.ts'
import { openEmptyDatabase } from '../support/database.ts'
import { tempFolder } from './temp-folder.ts'

const { sql, url, close } = await openEmptyDatabase()
afterAll(close)
beforeEach(async () => {
  await sql`drop schema if exists advisor, advisor_meta cascade`
})

const FIRST = 'CREATE SCHEMA "advisor";\n--> statement-breakpoint\nCREATE TABLE advisor.t (n int);\n'
const SECOND = 'INSERT INTO advisor.t VALUES (1);'

function folderOf(...migrations: string[]): string {
  const folder = tempFolder()
  const entries = migrations.map((text, index) => {
    writeFileSync(join(folder, `000${index}.sql`), text)
    return { tag: `000${index}` }
  })
  mkdirSync(join(folder, 'meta'))
  writeFileSync(join(folder, 'meta/_journal.json'), JSON.stringify({ entries }))
  return folder
}

test('applies each migration once, however many start together', async () => {
  for (const folder of [folderOf(FIRST), folderOf(FIRST, SECOND)]) {
    await Promise.all([1, 2, 3, 4].map(() => migrate(sql, folder)))
  }
  expect(await sql`select n from advisor.t`).toEqual([{ n: 1 }])
})

test('a failure leaves nothing behind', async () => {
  await expect(migrate(sql, folderOf(FIRST, 'nonsense'))).rejects.toThrow('Migration 0001 failed')
  expect(await sql`select from pg_namespace where nspname like 'advisor%'`).toHaveLength(0)
})

test('refuses a database from a newer version', async () => {
  await migrate(sql, folderOf(FIRST, SECOND))
  await expect(migrate(sql, folderOf(FIRST))).rejects.toThrow('newer version of advisor (0001)')
})

test('refuses Postgres 14', async () => {
  const old = (async () => [{ number: 140011, name: '14.11' }]) as unknown as postgres.Sql
  await expect(migrate(old, folderOf(FIRST))).rejects.toThrow('Postgres 15 or later, and this server is 14.11')
})

test.runIf(url)('a migration, and the wait for one, outlast the query timeout', async () => {
  const hasty = connect(`${url}?query_timeout=1`)
  const folder = folderOf(FIRST, 'select pg_sleep(2)', SECOND)
  await Promise.all([migrate(hasty, folder), migrate(hasty, folder)]).finally(() => hasty.end())
  expect(await sql`select n from advisor.t`).toEqual([{ n: 1 }])
})
