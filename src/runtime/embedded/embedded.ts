import { existsSync } from 'node:fs'
import { mkdir, readdir, readFile } from 'node:fs/promises'
import { join, resolve } from 'node:path'
import postgres from 'postgres'
import type { Log } from '../../ports/ports.ts'
import { driverSettings } from '../connect.ts'
import { type EmbeddedServer, startEmbeddedServer } from './embedded-server.ts'
import { startUpkeep } from './embedded-upkeep.ts'
import { lockFolder } from './folder-lock.ts'

/** The Postgres inside the pinned PGlite. A data folder opens only under the major version that made it. */
export const EMBEDDED_MAJOR = '19'

export interface EmbeddedDatabase {
  /** One connection: inside `sql.begin`, a query on the outer `sql` waits for the transaction until it times out. */
  sql: postgres.Sql
  close(): Promise<void>
}

/** Opens the database in `<dataDir>/postgres`, creating it on first use. */
export async function openEmbedded(dataDir: string, log: Log): Promise<EmbeddedDatabase> {
  const folder = resolve(dataDir)
  const cluster = join(folder, 'postgres')
  await mkdir(folder, { recursive: true, mode: 0o700 })
  await refuseForeignCluster(cluster)

  const unlock = await lockFolder(folder)
  const server = await startEmbeddedServer(cluster, log).catch(async (error: unknown) => {
    await unlock()
    throw error
  })
  const sql = connectTo(server)
  const stopUpkeep = startUpkeep(sql, log)

  async function close(): Promise<void> {
    stopUpkeep()
    await sql.end({ timeout: 5 })
    await server.stop()
    await unlock()
  }
  let closing: Promise<void> | undefined
  return { sql, close: () => (closing ??= close()) }
}

function connectTo(server: EmbeddedServer): postgres.Sql {
  // Spelled out so that PGHOST, PGSSLMODE and the like, set for other tools, do not apply.
  return postgres({
    ...driverSettings,
    socket: server.socket,
    host: 'embedded',
    port: 5432,
    username: 'postgres',
    database: 'postgres',
    ssl: false,
    max: 1,
    // A new connection restarts the database, which may have a log to replay.
    idle_timeout: 0,
    max_lifetime: 0,
    connect_timeout: 60,
    // It cannot go silent as a network does, and giving up on a query costs a restart.
    query_timeout: 60,
  })
}

async function refuseForeignCluster(cluster: string): Promise<void> {
  if (!existsSync(cluster)) return
  const names = await readdir(cluster)
  if (names.length === 0) return
  if (!names.includes('PG_VERSION')) {
    throw new Error(`${cluster} holds files but no database. Move it away or choose another ADVISOR_DATA_DIR.`)
  }
  const major = (await readFile(join(cluster, 'PG_VERSION'), 'utf8')).trim()
  if (major !== EMBEDDED_MAJOR) {
    throw new Error(
      `${cluster} was made by Postgres ${major}, and this version of advisor embeds Postgres ${EMBEDDED_MAJOR}. ` +
        'It was left untouched: run `advisor export` with the version that made it, and restore into a new ADVISOR_DATA_DIR.',
    )
  }
}
