import { execFileSync } from 'node:child_process'
import { existsSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import { freePort } from './ports.ts'
import { type Server, startProgram } from './programs.ts'

const here = (path: string): string => fileURLToPath(new URL(path, import.meta.url))

export interface ClickHouse extends Server {
  /** Runs each statement as a user who may write, and gives the last one's output as TSV. */
  run(...statements: string[]): Promise<string>
}

/** A current ClickHouse engine. Debian's server is too old to bind parameters. */
export async function startClickHouse(): Promise<ClickHouse> {
  const folder = execFileSync(here('../../.ci/install-chdb'), ['--where'], { encoding: 'utf8' }).trim()
  if (!existsSync(`${folder}/node_modules/chdb`)) throw new Error('chdb is not installed; run .ci/install-chdb')
  const port = String(await freePort())
  const url = `http://127.0.0.1:${port}`
  const program = await startProgram(process.execPath, [here('clickhouse-front.js'), folder, port], {
    ready: `${url}/ping`,
    // Not UTC, which would hide a window that is bound in the wrong zone.
    env: { TZ: 'Asia/Tokyo' },
  })
  async function run(...statements: string[]): Promise<string> {
    let output = ''
    for (const body of statements) {
      const reply = await fetch(url, { method: 'POST', body })
      output = await reply.text()
      if (!reply.ok) throw new Error(output)
    }
    return output.trim()
  }
  return { url, run, output: program.output, stop: () => program.stop() }
}
