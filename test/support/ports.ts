import { randomInt } from 'node:crypto'
import { createSocket } from 'node:dgram'
import { once } from 'node:events'
import { createServer } from 'node:net'

// From 32768 up, Linux by default picks ports for `listen(0)` and for a client's end of a connection. One of those
// could be given away again before a program has started, or while a test has it stopped.
const FIRST = 20_000
const COUNT = 10_000
const HOST = '127.0.0.1'

/** A loopback port that nothing listens on, and that no other test is given while this process lives. */
export async function freePort(start: number = randomInt(COUNT)): Promise<number> {
  for (let step = 0; step < COUNT; step++) {
    const port = FIRST + ((start + step) % COUNT)
    if ((await reserve(port)) && (await isUnused(port))) return port
  }
  throw new Error(`No port from ${FIRST} to ${FIRST + COUNT - 1} is free`)
}

/** The UDP port of the same number is the lock: only one process can bind it, and it is freed when that one ends. */
async function reserve(port: number): Promise<boolean> {
  const lock = createSocket('udp4').unref()
  try {
    await once(lock.bind(port, HOST), 'listening')
    return true
  } catch {
    lock.close()
    return false
  }
}

async function isUnused(port: number): Promise<boolean> {
  const server = createServer()
  try {
    await once(server.listen(port, HOST), 'listening')
  } catch {
    return false
  }
  await once(server.close(), 'close')
  return true
}
