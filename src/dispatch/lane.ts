import { SECOND } from '../model/duration.ts'
import type { Services } from '../services.ts'
import { rootCause } from '../store/faults.ts'
import { type Claim, claimDeliveries, type LaneKey, type Settlement, settleDeliveries } from '../store/outbox.ts'
import { attempt } from './attempt.ts'
import { settle } from './retry.ts'

const CONCURRENT_SENDS = 64
/** Twice a send's timeout. After a crash, this is how long its deliveries wait for another process. */
export const LEASE_MS = 30 * SECOND

/** Works through one destination's due deliveries. It claims only what it can send at once, so no lease runs out in a queue. */
export class Lane {
  private readonly finished: Settlement[] = []
  private sending = 0
  private stirred = false
  private stopping = false
  private pausedUntil = 0
  private wake: (() => void) | undefined
  /** Set while the lane is at work. */
  working: Promise<void> | undefined

  constructor(
    private readonly services: Services,
    private readonly key: LaneKey,
  ) {}

  /** Says that there may be something to do. */
  stir(): void {
    this.stirred = true
    this.wake?.()
    this.working ??= this.work()
  }

  /** Lets the sends under way finish, and starts no more. */
  stop(): void {
    this.stopping = true
  }

  /** Nothing is left to send, record or wait out. */
  get spent(): boolean {
    return !this.working && this.finished.length === 0 && this.pausedUntil <= this.services.clock()
  }

  private async work(): Promise<void> {
    do {
      this.stirred = false
      await this.turn().catch((error) => this.complain(error))
      if (!this.stirred && this.sending > 0) {
        await new Promise<void>((resolve) => {
          this.wake = resolve
        })
      }
    } while (this.stirred)
    this.working = undefined
  }

  private async turn(): Promise<void> {
    const { store, clock } = this.services
    // Results are dropped only once stored, so a database outage does not cause the same sends again.
    const settled = this.finished.slice()
    if (settled.length > 0) await settleDeliveries(store, this.key.projectRef, settled)
    this.finished.splice(0, settled.length)

    const now = clock()
    const room = CONCURRENT_SENDS - this.sending
    if (this.stopping || room === 0 || now < this.pausedUntil) return
    for (const claim of await claimDeliveries(store, this.key, now, now + LEASE_MS, room)) void this.send(claim)
  }

  private async send(claim: Claim): Promise<void> {
    this.sending += 1
    try {
      const tried = await attempt(this.services, claim)
      if (!tried) return
      const settlement = settle(claim, tried)
      this.finished.push(settlement)
      const { outcome } = tried
      // Retry-After speaks for the whole destination, not for one message.
      if (outcome.status === 'retry' && outcome.retryAfterMs)
        this.pausedUntil = Math.max(this.pausedUntil, Math.min(settlement.dueAt, tried.endedAt + outcome.retryAfterMs))
      if (outcome.status !== 'delivered' && (claim.failingSince === null || settlement.status === 'dead')) {
        this.services.log.warn(
          { ...this.key, delivery: claim.id, status: settlement.status, error: outcome.error },
          'delivery failed',
        )
      }
    } catch (error) {
      this.complain(error)
    } finally {
      this.sending -= 1
      this.stir()
    }
  }

  private complain(error: unknown): void {
    this.services.log.error({ ...this.key, error: rootCause(error).message }, 'cannot work on deliveries')
  }
}
