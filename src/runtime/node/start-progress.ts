import type { Log } from '../../ports/ports.ts'

const REMIND_MS = 5000

/** Says what a slow start is waiting for. A quick one logs nothing. */
export class StartProgress {
  /** Such as "migration 0000_schema". */
  step = 'its secrets'
  /** Asks the database what it is doing, once there is one to ask. */
  databaseWaits: (() => Promise<string[]>) | undefined
  private readonly timer: NodeJS.Timeout

  constructor(log: Log) {
    const started = performance.now()
    this.timer = setInterval(async () => {
      const fields = { waitingFor: this.step, seconds: Math.round((performance.now() - started) / 1000) }
      log.warn(fields, 'still starting')
      const waits = await this.databaseWaits?.().catch(() => [])
      if (waits?.length) log.warn({ waits }, 'the database is waiting')
    }, REMIND_MS).unref()
  }

  end(): void {
    clearInterval(this.timer)
  }
}
