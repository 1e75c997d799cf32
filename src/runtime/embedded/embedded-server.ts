// What the driver connects to in place of a Postgres server. Its "socket" is a stream to the worker thread, so there
// is no port or file for anyone else to reach.
//
// A thread serves one connection. PGlite has a single session and cannot cancel a query, so a fresh thread is the one
// sure way to be rid of a runaway query, a half-done transaction or a crash.

import { Duplex } from 'node:stream'
import { Worker } from 'node:worker_threads'
import type { Log } from '../../ports/ports.ts'

export interface EmbeddedServer {
  socket(): Duplex
  stop(): Promise<void>
}

interface Thread {
  ready: Promise<void>
  send(bytes: Uint8Array): void
  stop(): Promise<void>
  connection?: Duplex
  ended: boolean
}

type WorkerMessage = { ready?: true; reply?: Uint8Array; fault?: string }

/** Set by the build, which names the file for its content. */
declare const BUILT_WORKER_FILE: string | undefined
const WORKER_FILE = typeof BUILT_WORKER_FILE === 'string' ? BUILT_WORKER_FILE : 'embedded-worker.js'

const CANCEL_REQUEST_CODE = 80877102
const STOP_GRACE_MS = 5000

export async function startEmbeddedServer(folder: string, log: Log): Promise<EmbeddedServer> {
  let thread = startThread(folder, log)
  let handover: Promise<unknown> = Promise.resolve()
  let stopped = false
  await thread.ready

  async function attach(connection: Duplex): Promise<Thread> {
    if (thread.connection || thread.ended) {
      await thread.stop()
      if (stopped) throw new Error('The embedded database is closed')
      log.warn({ folder }, 'restarting the embedded database')
      thread = startThread(folder, log)
    }
    await thread.ready
    // If the driver gave up during a long recovery, the thread is kept for its next try.
    if (!connection.destroyed) thread.connection = connection
    return thread
  }

  function socket(): Duplex {
    let attached: Thread | undefined
    const connection: Duplex = new Duplex({
      read() {},
      write(bytes: Buffer, _encoding, done) {
        if (attached) {
          attached.send(bytes)
          return done()
        }
        // Left unanswered: the driver then drops the connection of the query that it could not cancel.
        if (bytes.readInt32BE(4) === CANCEL_REQUEST_CODE) return done()
        const startup = Buffer.from(bytes)
        handover = handover
          .then(() => attach(connection))
          .then((ready) => {
            attached = ready
            if (!connection.destroyed) ready.send(startup)
            done()
          }, done)
      },
      final(done) {
        done()
        connection.destroy()
      },
    })
    return connection
  }

  return {
    socket,
    async stop() {
      stopped = true
      await thread.stop()
      await handover
    },
  }
}

function startThread(folder: string, log: Log): Thread {
  const worker = new Worker(new URL(WORKER_FILE, import.meta.url), {
    workerData: { folder },
    // The parent's flags (--input-type, a loader) are not meant for this file.
    execArgv: [],
    // Postgres must reach its own depth limit before V8's, whose error PGlite swallows mid-statement.
    resourceLimits: { stackSizeMb: 64 },
  })
  let fault: string | undefined
  let stopping = false
  const exited = new Promise<void>((resolve) => worker.once('exit', () => resolve()))

  const ready = new Promise<void>((resolve, reject) => {
    worker.on('message', (message: WorkerMessage) => {
      const { reply } = message
      if (reply) thread.connection?.push(Buffer.from(reply.buffer, reply.byteOffset, reply.length))
      if (message.ready) resolve()
      fault = message.fault ?? fault
    })
    worker.on('error', (error) => {
      fault ??= error?.message ?? String(error)
    })
    worker.once('exit', (code) => {
      const cause = fault ?? `exit code ${code}`
      thread.ended = true
      thread.connection?.destroy()
      if (!stopping) log.error({ folder, cause }, 'the embedded database stopped')
      reject(new Error(`The embedded database in ${folder} could not start: ${cause}`))
    })
  })

  const thread: Thread = {
    ready,
    ended: false,
    send(bytes) {
      // Copied, since the driver reuses its buffer.
      const copy = new Uint8Array(bytes)
      worker.postMessage(copy, [copy.buffer])
    },
    async stop() {
      stopping = true
      worker.postMessage('stop')
      // Safe at any point: the next start replays the write-ahead log.
      const deadline = setTimeout(() => worker.terminate(), STOP_GRACE_MS)
      await exited
      clearTimeout(deadline)
    },
  }
  return thread
}
