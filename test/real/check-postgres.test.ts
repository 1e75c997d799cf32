import { chownSync, mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import tls from 'node:tls'
import postgres from 'postgres'
import { afterAll, afterEach, beforeAll, describe, expect, it, vi } from 'vitest'
import { openAsPsql } from '../../src/cli/psql-connection.ts'
import { createTransport } from '../../src/runtime/node/transport.ts'
import { createOpenPostgres } from '../../src/runtime/target-postgres.ts'
import { selfSigned } from '../support/certificate.ts'
import { P, useGateway } from '../support/gateway.ts'
import { type Postgres, startPostgres } from '../support/programs.ts'

const t = useGateway()
const PASSWORD = 'p@ss/word?1'
const ENCODED = encodeURIComponent(PASSWORD)
const folder = mkdtempSync(join(tmpdir(), 'advisor-test-'))
const file = (name: string) => join(folder, name)
let server: Postgres
let port: string

async function admin(database: string, statements: string) {
  const sql = postgres(server.url, { database, max: 1 })
  return sql.unsafe(statements).finally(() => sql.end())
}

beforeAll(async () => {
  server = await startPostgres()
  port = new URL(server.url).port
  const [{ data }] = await admin('postgres', "select current_setting('data_directory') as data")
  const { pem, cert } = selfSigned('DNS:db.test')
  const key = join(data, 'server.key')
  writeFileSync(key, pem, { mode: 0o600 })
  chownSync(key, statSync(data).uid, statSync(data).gid)
  for (const path of [join(data, 'server.crt'), file('ca.crt')]) writeFileSync(path, cert)
  writeFileSync(file('pgpass'), `*:*:*:*:${PASSWORD}\n`, { mode: 0o600 })
  writeFileSync(join(data, 'pg_hba.conf'), 'host all postgres all trust\nhost all all all scram-sha-256\n')
  const setUp = ['alter system set ssl = on', `create role watcher login password '${PASSWORD}'`]
  for (const statement of [...setUp, 'create database prod', 'create database dev']) await admin('postgres', statement)
  await server.restart()
})
afterEach(() => {
  vi.unstubAllEnvs()
  vi.restoreAllMocks()
})
afterAll(() => server.stop().then(() => rmSync(folder, { recursive: true })))

async function whoAmI(open: ReturnType<typeof createOpenPostgres>, url: string) {
  const sql = await open(url)
  const rows = await sql`select current_user as user, current_database() as database, ssl
    from pg_stat_ssl where pid = pg_backend_pid()`.finally(() => sql.end({ timeout: 0 }))
  return rows[0]
}

describe('under the guard', () => {
  // No system resolver knows the names, so a connection proves that the guard's address was used.
  const guarded = (allow = '127.0.0.1') =>
    createOpenPostgres(createTransport({ allow, resolve: async () => ['127.0.0.1'] }).guardHost)
  const url = (rest = '', host = 'db.test') => `postgres://watcher:${ENCODED}@${host}:${port}/prod${rest}`

  it('connects to the checked address, over TLS when the server offers it', async () => {
    expect(await whoAmI(guarded(), url('?pgbouncer=true'))).toEqual({ user: 'watcher', database: 'prod', ssl: true })
    expect(await whoAmI(guarded(), url('?sslmode=disable'))).toMatchObject({ ssl: false })
    await expect(whoAmI(guarded(''), url())).rejects.toThrow('add db.test to ADVISOR_EGRESS_ALLOW')
  })

  it("verifies the certificate against the URL's name", async () => {
    await expect(whoAmI(guarded(), url('?sslmode=verify-full'))).rejects.toThrow('self-signed')
    const { connect } = tls
    const trusting = (options: object) => connect({ ...options, ca: readFileSync(file('ca.crt')) })
    vi.spyOn(tls, 'connect').mockImplementation(trusting as never)
    expect(await whoAmI(guarded(), url('?sslmode=verify-full'))).toMatchObject({ ssl: true })
    await expect(whoAmI(guarded(), url('?sslmode=verify-full', 'other.test'))).rejects.toThrow('does not match')
  })

  it("takes nothing from the gateway's own environment", async () => {
    const env = { PGPASSWORD: PASSWORD, PGPASSFILE: file('pgpass'), PGUSER: 'postgres', PGDATABASE: 'dev' }
    const more = { PGHOST: folder, PGSSLMODE: 'disable', PGREQUIREAUTH: 'md5', PGTARGETSESSIONATTRS: 'standby' }
    for (const [name, value] of Object.entries({ ...env, ...more })) vi.stubEnv(name, value)
    await expect(whoAmI(guarded(), `postgres://watcher@db.test:${port}/prod`)).rejects.toThrow('authentication failed')
    await expect(whoAmI(guarded(), `postgres://db.test:${port}/prod`)).rejects.toThrow('must name a user')
    expect(await whoAmI(guarded(), url())).toEqual({ user: 'watcher', database: 'prod', ssl: true })
  })
})

describe('without a guard', () => {
  const open = async (url: string) => openAsPsql(url)
  const watcher = { user: 'watcher', database: 'prod', ssl: true }

  it('fills in what is left out as psql does', async () => {
    const env = { PGHOST: '127.0.0.1', PGPORT: port, PGUSER: 'watcher', PGPASSFILE: file('pgpass') }
    for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value)
    expect(await whoAmI(open, 'postgres:///prod')).toEqual(watcher)
    expect(await whoAmI(open, "dbname = 'prod' sslmode=disable")).toEqual({ ...watcher, ssl: false })
    expect(await whoAmI(open, `postgresql:///prod?sslmode=verify-ca&sslrootcert=${file('ca.crt')}`)).toEqual(watcher)
  })

  it('quotes no part of a password that was not encoded', async () => {
    await expect(open(`postgres://watcher:${PASSWORD}@127.0.0.1:${port}/prod`)).rejects.toThrow(
      /^The database URL is not valid. Special characters in its password must be percent-encoded.$/,
    )
  })
})

it('opens, resolves after the fix, keeps a dismissal and two databases apart, and survives an outage', async () => {
  const tables = ['fixed', 'dismissed', 'broken'].map((name) => `create table ${name} (id int)`).join(';')
  for (const database of ['prod', 'dev']) await admin(database, tables)
  const url = (name: string) => `postgres://watcher:${ENCODED}@127.0.0.1:${port}/${name}`
  await t.configure({ checks: ['prod', 'dev'].map((name) => ({ name, kind: 'postgres', url: url(name) })) })
  const run = (name = 'prod') => t.ok('POST', `${P}/checks/${name}/run`)
  const find = (filter: string) => t.list(`issues?type=splinter/no_primary_key&${filter}`)
  const open = async () =>
    (await find('state=open')).map(({ fingerprint }) => fingerprint.replace('no_primary_key_public_', '')).sort()
  expect(await open()).toEqual(['broken', 'dev:broken', 'dev:dismissed', 'dev:fixed', 'dismissed', 'fixed'])

  const [dismissed] = await find('fingerprint=no_primary_key_public_dismissed')
  expect(dismissed.source).toEqual({ kind: 'splinter', ref: 'prod' })
  await t.act(dismissed.id, 'dismiss')
  await admin('prod', 'alter table fixed add primary key (id)')
  expect(await run()).toMatchObject({ outcome: 'complete', error: null })
  await run('dev')
  const left = ['broken', 'dev:broken', 'dev:dismissed', 'dev:fixed']
  expect([await open(), (await t.issue(dismissed.id)).state]).toEqual([left, 'dismissed'])

  const failing = () => t.list('issues?type=advisor/check_failing&state=open')
  await server.restart(async () => {
    for (let count = 0; count < 3; count++) expect(await run()).toMatchObject({ outcome: 'failed', resolved: 0 })
    expect(await failing()).toMatchObject([{ detail: expect.stringContaining('ECONNREFUSED') }])
  })
  expect(await open()).toEqual(left)
  await run()
  expect([await open(), await failing()]).toEqual([left, []])
  expect(JSON.stringify([await t.ok('GET', `${P}/config`), await t.list('checks'), t.logs])).not.toMatch(
    /ss(\/|%2F)word/,
  )
})
