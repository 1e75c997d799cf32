import { expect, test } from 'vitest'
import { markUp } from '../../src/store/uptime.ts'
import { P, useGateway } from '../support/gateway.ts'

const t = useGateway()

const OTHER = '/advisor/projects/other'
const ring = () => t.gateway.jobs.find(({ name }) => name === 'timers')?.run()
const ringAll = async () => {
  while ((await ring()) === true);
}
const open = async (project = P) =>
  (await t.ok('GET', `${project}/issues?state=open&limit=1000`)).items.map((issue) => issue.fingerprint)
const lease = async (project: string, count: number, lasting = '1m') => {
  const expires_at = t.time(lasting)
  const findings = Array.from({ length: count }, (_, n) => ({ type: lasting, fingerprint: `${n}`, expires_at }))
  return (await t.ok('POST', `${project}/issues`, findings)).ids
}
const pass = async (minutes: number) => {
  t.now += minutes * 60_000
  await markUp(t.gateway.store, t.now, t.now)
}

test('an issue that cannot be woken keeps no other from expiring, and is reported', async () => {
  const ids = await lease(P, 9)
  await t.database.sql`update advisor.issues set audience = '{"listeners": 1}' where id = ${ids[4]}`
  await pass(1)
  await expect(ringAll()).rejects.toThrow()
  expect(await open()).toEqual(['4'])
})

test("a project that is slow to write delays no other project's timers", async () => {
  await t.ok('POST', '/advisor/projects', { ref: 'other' })
  await lease(OTHER, 1)
  await lease(P, 1, '2m')
  const { writer } = t.gateway
  const submit = writer.submit.bind(writer)
  let release = () => {}
  const released = new Promise<void>((resolve) => {
    release = resolve
  })
  writer.submit = async (ref, submission) => {
    if (ref === 'other') await released
    return submit(ref, submission)
  }

  await pass(1)
  expect(await ring()).toBe(true)
  await pass(1)
  while ((await open()).length > 0) expect(await ring()).toBe(true)
  expect(await open(OTHER)).toEqual(['0'])
  release()
  await t.settle()
  expect(await open(OTHER)).toEqual([])
})
