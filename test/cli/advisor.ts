import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { onTestFinished } from 'vitest'
import { ADVISOR } from '../support/serve.ts'

export interface Run {
  env?: Record<string, string>
  cwd?: string
  input?: string | Uint8Array
}

/** The built command, with none of the environment that the tests run in. */
export function launch(args: string[], { env, cwd, input }: Run = {}) {
  const child = spawn(process.execPath, [ADVISOR, ...args], { env: env ?? {}, cwd })
  const seen = { out: '', err: '' }
  child.stdout.setEncoding('utf8').on('data', (text) => (seen.out += text))
  child.stderr.setEncoding('utf8').on('data', (text) => (seen.err += text))
  child.stdin.end(input)
  const ended = once(child, 'close').then(([code]) => ({ code, ...seen }))
  onTestFinished(async () => {
    child.kill()
    await ended
  })
  return { child, seen, ended }
}
