import { closeSync } from 'node:fs'
import { destination, pino } from 'pino'
import type { Log } from '../../ports/ports.ts'

/** JSON lines on standard output. */
export function createLog(level: string): Log {
  const output = destination(1)
  let closed = false
  // The terminal has closed. The gateway outlives its SIGHUP, and must not then die of its next line.
  output.on('error', (error: NodeJS.ErrnoException) => {
    // pino itself sees to a closed pipe.
    if (error.code === 'EPIPE' || closed) return
    if (error.code !== 'EIO') throw error
    closed = true
    const drop = (): void => {}
    Object.assign(output, { write: drop, end: drop, flushSync: drop })
    // At exit Node restores the terminal's modes, and aborts if it cannot.
    process.once('exit', () => {
      for (const descriptor of [0, 1, 2]) closeSync(descriptor)
    })
  })
  return pino(
    { level, base: null, timestamp: pino.stdTimeFunctions.isoTime, formatters: { level: (level) => ({ level }) } },
    output,
  )
}
