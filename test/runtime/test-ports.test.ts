import { execFileSync } from 'node:child_process'
import { once } from 'node:events'
import { createServer } from 'node:net'
import { expect, onTestFinished, test } from 'vitest'
import { freePort } from '../support/ports.ts'

test('a port for a test is outside the range that the system hands out, and is given once', async () => {
  const ports = await Promise.all(Array.from({ length: 20 }, () => freePort(0)))
  expect(new Set(ports).size).toBe(20)
  expect(Math.max(...ports)).toBeLessThan(32_768)
})

test('another process finds a given port reserved', async () => {
  const bind = `require('dgram').createSocket('udp4').unref().on('error', (error) => console.log(error.code))
    .bind(${await freePort()}, '127.0.0.1')`
  expect(execFileSync(process.execPath, ['-e', bind], { encoding: 'utf8' }).trim()).toBe('EADDRINUSE')
})

test('a port that something listens on is passed over', async () => {
  const taken = (await freePort(5000)) + 1
  const server = createServer()
  onTestFinished(() => void server.close())
  await once(server.listen(taken, '127.0.0.1'), 'listening').catch(() => 'taken already, which serves as well')
  expect(await freePort(5000)).toBeGreaterThan(taken)
})
