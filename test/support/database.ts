import { randomBytes } from 'node:crypto'
import { cpSync, existsSync, readFileSync } from 'node:fs'
import { mkdir, mkdtemp, rename, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import type postgres from 'postgres'
import { inject } from 'vitest'
import type { Log } from '../../src/ports/ports.ts'
import { connect } from '../../src/runtime/connect.ts'
import { openEmbedded } from '../../src/runtime/embedded/embedded.ts'
import { migrate } from '../../src/runtime/node/migrate.ts'

export interface TestDatabase {
  sql: postgres.Sql
  /** Set on a Postgres server, where more connections can be opened. */
  url?: string
  close(): Promise<void>
}

const MODULES = fileURLToPath(new URL('../../node_modules', import.meta.url))
/** While one copy lives, V8 gives its optimised code to each later embedded database of the process. */
export let compiled: WebAssembly.Module | undefined

export const silentLog: Log = { debug() {}, info() {}, warn() {}, error() {} }

/** A migrated database of the caller's own: on the test project's server or TEST_DATABASE_URL, else embedded. */
export async function openTestDatabase(): Promise<TestDatabase> {
  const database = await openEmptyDatabase()
  try {
    await migrate(database.sql)
    return database
  } catch (error) {
    await database.close()
    throw error
  }
}

export async function openEmptyDatabase(): Promise<TestDatabase> {
  const serverUrl = inject('postgresUrl') ?? process.env.TEST_DATABASE_URL
  if (serverUrl) return createOnServer(serverUrl)
  compiled ??= new WebAssembly.Module(readFileSync(join(MODULES, '@electric-sql/pglite/dist/pglite.wasm')))
  const dataDir = await createDataDir()
  const { sql, close } = await openEmbedded(dataDir, silentLog)
  return { sql, close: () => close().finally(() => rm(dataDir, { recursive: true, force: true })) }
}

/** A temporary data folder with an empty database in it, copied from a template because initdb takes seconds. */
export async function createDataDir(): Promise<string> {
  const dataDir = await mkdtemp(join(tmpdir(), 'advisor-test-'))
  cpSync(await templateCluster(), join(dataDir, 'postgres'), { recursive: true })
  return dataDir
}

async function templateCluster(): Promise<string> {
  const { version } = JSON.parse(readFileSync(join(MODULES, '@electric-sql/pglite/package.json'), 'utf8'))
  const cache = join(MODULES, '.cache/advisor')
  const template = join(cache, `pglite-${version}`)
  if (existsSync(template)) return template

  await mkdir(cache, { recursive: true })
  const draft = await mkdtemp(join(cache, 'draft-'))
  try {
    await (await openEmbedded(draft, silentLog)).close()
    await rename(join(draft, 'postgres'), template)
  } catch (error) {
    // Another test file may have got there first.
    if (!existsSync(template)) throw error
  } finally {
    await rm(draft, { recursive: true, force: true })
  }
  return template
}

async function createOnServer(serverUrl: string): Promise<TestDatabase> {
  const name = `advisor_test_${randomBytes(8).toString('hex')}`
  const server = connect(serverUrl)
  await server`create database ${server(name)}`
  const url = new URL(serverUrl)
  url.pathname = `/${name}`
  const sql = connect(url.href)
  return {
    sql,
    url: url.href,
    async close() {
      await sql.end({ timeout: 5 })
      await server`drop database if exists ${server(name)} with (force)`
      await server.end()
    },
  }
}
