import type postgres from 'postgres'
import { afterAll, beforeEach, expect, test } from 'vitest'
import { migrate } from '../../src/runtime/node/migrate.ts'
import { openEmptyDatabase } from '../support/database.ts'
import { FIRST, folderOf, SECOND } from './migration-folder.ts'

const { sql, close } = await openEmptyDatabase()
afterAll(close)
beforeEach(async () => {
  await sql`drop schema if exists advisor, advisor_meta cascade`
})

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
