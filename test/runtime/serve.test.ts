import { spawnSync } from 'node:child_process'
import { readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { createDataDir } from '../support/database.ts'
import { startWebhook } from '../support/fakes/webhook.ts'
import { waitFor } from '../support/programs.ts'
import { ADVISOR, startAdvisor } from '../support/serve.ts'

async function folder() {
  const dir = await createDataDir()
  onTestFinished(() => rmSync(dir, { recursive: true, force: true }))
  return dir
}

async function start(env, args?: string[]) {
  const advisor = await startAdvisor(env, args)
  onTestFinished(() => advisor.stop('SIGKILL'))
  return advisor
}

const refusal = (env) =>
  spawnSync(process.execPath, [ADVISOR, 'serve'], { env: { PORT: '0', ...env }, encoding: 'utf8', timeout: 60_000 })

test('the curl line of a first start works, a second process is refused, and a kill loses nothing', async () => {
  const env = { ADVISOR_DATA_DIR: await folder(), ADVISOR_ADMIN_TOKEN: '', ADVISOR_SECRET_KEY: '' }
  const first = await start(env)
  const curl = await waitFor(() => /curl -.*/.exec(first.output())?.[0], 'the curl line')
  // Made from the line's parts, since a machine with only Node has no curl.
  const [, url, tokenFile, body] = /(http\S+) .*cat '(.+?)'.* -d '(.*)'/.exec(curl) ?? []
  const headers = { authorization: `Bearer ${readFileSync(tokenFile, 'utf8').trim()}` }
  const paste = async () => (await fetch(url, { method: 'POST', headers, body })).json()
  expect(await paste()).toMatchObject({ created: 1 })

  expect(refusal(env)).toMatchObject({ status: 1, stderr: expect.stringContaining(env.ADVISOR_DATA_DIR) })

  await first.stop('SIGKILL')
  await start({ ...env, PORT: new URL(first.url).port })
  expect(await paste()).toMatchObject({ created: 0, unchanged: 1 })
})

test('a config file is applied at start, and a graceful stop records the send under way', async () => {
  const hook = await startWebhook()
  onTestFinished(() => hook.close())
  const env = { ADVISOR_DATA_DIR: await folder(), HOOK_SECRET: hook.secret }
  const file = join(env.ADVISOR_DATA_DIR, 'advisor.yaml')
  writeFileSync(
    file,
    `destinations: [{name: a, kind: webhook, url: "${hook.url}", secret: "\${HOOK_SECRET}"}]\nrules: [{name: r, to: a}]`,
  )
  const first = await start(env, ['--config', file])
  hook.failWith('hang')
  await first.api('POST', 'issues', { type: 'a', fingerprint: 'b' })
  await waitFor(() => hook.requests.length > 0, 'the send')
  const stopped = first.stop()
  await waitFor(() => first.output().includes('"stopping"'), 'the signal')
  hook.release()
  await stopped
  expect(first.child.exitCode).toBe(0)

  const second = await start({ ...env, ADVISOR_CONFIG: file })
  expect((await second.api('GET', 'deliveries')).items).toMatchObject([{ status: 'delivered', attempts: 1 }])
  expect((await second.api('GET', 'config/versions')).items).toHaveLength(1)
})

test.each([
  [{ PORT: 'http' }, 'PORT: must be a port number'],
  [{ ADVISOR_CONFIG: 'missing.yaml' }, 'missing.yaml: no such file'],
  [{ ADVISOR_ADMIN_TOKEN: 'short' }, '16'],
])('%j stops the start with one clear line', async (env, message) => {
  const { status, stderr } = refusal({ ADVISOR_DATA_DIR: await folder(), ...env })
  expect([status, stderr.trim().split('\n')]).toEqual([1, [expect.stringContaining(message)]])
})
