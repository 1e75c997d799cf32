import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { startPostgres } from '../test/support/programs.ts'

/** Gives an empty database, as the settings that lead the gateway to it. */
export type StartDatabase = () => Promise<{ env: Record<string, string>; stop(): unknown }>

export const DATABASES: Record<string, StartDatabase> = {
  async postgres() {
    const server = await startPostgres()
    return { env: { DATABASE_URL: server.url }, stop: () => server.stop() }
  },
  async embedded() {
    const folder = mkdtempSync(join(tmpdir(), 'advisor-bench-'))
    return { env: { DATABASE_URL: '', ADVISOR_DATA_DIR: folder }, stop: () => rmSync(folder, { recursive: true }) }
  },
}
