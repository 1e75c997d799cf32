import { once } from 'node:events'
import { type AddressInfo, createServer } from 'node:net'
import { afterAll, expect, onTestFinished, test } from 'vitest'
import { connect } from '../../src/runtime/connect.ts'
import { openEmptyDatabase } from '../support/database.ts'

const { sql, close } = await openEmptyDatabase()
afterAll(close)

test('reads int8 as a number', async () => {
  expect(await sql`select ${2 ** 40}::int8 as one, ${[1, 2]}::int8[] as many`).toEqual([{ one: 2 ** 40, many: [1, 2] }])
})

test('a failure undoes its transaction or batch, and no pipelined neighbour', async () => {
  await sql`create table numbers (n int primary key)`
  const insert = (n: number) => sql`insert into numbers values (${n})`
  const pipelined = await Promise.allSettled([1, 1, 2].map(insert))
  expect(pipelined.filter(({ status }) => status === 'rejected')).toHaveLength(1)
  await expect(sql.batch([3, 1, 4].map(insert))).rejects.toMatchObject({ code: '23505', index: 1 })
  const transaction = sql.begin((tx) => [5, 1, 6].map((n) => tx`insert into numbers values (${n})`))
  await expect(transaction).rejects.toMatchObject({ code: '23505' })
  await sql.batch([7, 8].map(insert))
  expect((await sql`select n from numbers order by n`).map(({ n }) => n)).toEqual([1, 2, 7, 8])
})

test('carries 20 MB both ways', async () => {
  const large = 'é'.repeat(10_000_000)
  const [row] = await sql`select ${large}::text as large`
  expect(row?.large === large).toBe(true)
})

test('survives thousands of failed statements', async () => {
  for (let i = 0; i < 3000; i++) await sql`select 1 / ${0}::int`.catch(() => {})
  expect(await sql`select 1 as one`).toEqual([{ one: 1 }])
})

test('refuses a value nested too deeply', async () => {
  await expect(sql`select (repeat('[', 200000) || repeat(']', 200000))::jsonb`).rejects.toMatchObject({ code: '54001' })
})

test('settings in the URL win', () => {
  expect(connect('postgres://db.test/app').options).toMatchObject({ prepare: true, max: 10 })
  expect(connect('postgres://db.test/app?prepare=false&max=3').options).toMatchObject({ prepare: false, max: 3 })
})

test('a query to a silent server fails', async () => {
  const server = createServer((socket) => socket.resume().on('error', () => {}))
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const silent = connect(`postgres://127.0.0.1:${(server.address() as AddressInfo).port}/app?connect_timeout=0.2`)
  onTestFinished(() => silent.end({ timeout: 0 }).then(() => void server.close()))
  await expect(silent`select 1`).rejects.toMatchObject({ code: 'CONNECT_TIMEOUT' })
})
