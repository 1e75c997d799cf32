import { fileURLToPath } from 'node:url'
import type { Json } from './fakes/receiver.ts'
import { freePort } from './ports.ts'
import { startProgram } from './programs.ts'

export const ADVISOR = fileURLToPath(new URL('../../dist/advisor.js', import.meta.url))
export const OPERATOR_TOKEN = 'operator-token-for-tests'

/** The built command as its own process, on the real clock. Give it DATABASE_URL or ADVISOR_DATA_DIR. */
export async function startAdvisor(env: Record<string, string | undefined>, args: string[] = []) {
  const port = env.PORT ?? String(await freePort())
  const url = `http://127.0.0.1:${port}`
  const program = await startProgram(process.execPath, [ADVISOR, 'serve', ...args], {
    ready: (output) => output.includes('"msg":"listening"'),
    env: {
      DATABASE_URL: '',
      ADVISOR_ADMIN_TOKEN: OPERATOR_TOKEN,
      ADVISOR_SECRET_KEY: 'secret-key-for-tests',
      ADVISOR_EGRESS_ALLOW: '127.0.0.1',
      ...env,
      PORT: port,
    },
  })

  /** A request that must succeed. A path with no leading slash is under the default project. */
  async function api(method: string, path: string, body?: unknown): Promise<Json> {
    const reply = await fetch(url + (path.startsWith('/') ? path : `/advisor/projects/default/${path}`), {
      method,
      headers: { authorization: `Bearer ${OPERATOR_TOKEN}` },
      body: body === undefined || typeof body === 'string' ? body : JSON.stringify(body),
    })
    const text = await reply.text()
    if (!reply.ok) throw new Error(`${method} ${path}: ${reply.status} ${text}`)
    return text === '' ? undefined : JSON.parse(text)
  }
  return { ...program, url, api }
}

export type Advisor = Awaited<ReturnType<typeof startAdvisor>>
