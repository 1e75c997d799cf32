import type { Packed } from '../routing/pace.ts'
import type { Services } from '../services/services.ts'
import { rootCause } from '../store/faults.ts'
import { type Failure, type LaneKey, type Leased, type Settlement, settleDeliveries } from '../store/outbox.ts'
import { SECOND } from '../values/duration.ts'
import { attempt, type Tried } from './attempt.ts'
import { settle, wasAccepted } from './retry.ts'
import { takeMessages } from './take.ts'

const CONCURRENT_SENDS = 64
/** After a whole round of failures in a row, a lane tries one round in this long, and leaves the process to others. */
const BREAKER_MS = SECOND

/** Works through one destination's due deliveries. It claims only what it can send at once, so no lease runs out in a queue. */
export class Lane {
  private readonly finished: Settlement[] = []
  private readonly failures: Failure[] = []
  private failuresInARow = 0
  private sending = 0
  private stirred = false
  private behind = false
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
    if (this.behind) {
      // With a backlog, results are stored while the next round is on the wire.
      this.behind = false
      const full = await this.sendDue().finally(() => this.storeResults())
      this.behind = full
      // What was waiting behind those results could not be claimed yet.
      if (!full) this.stirred = true
    } else {
      await this.storeResults()
      this.behind = await this.sendDue()
    }
  }

  /** Results are dropped only once stored, so a database outage does not cause the same sends again. */
  private async storeResults(): Promise<void> {
    const settled = this.finished.slice()
    const failed = this.failures.slice()
    if (settled.length > 0) await settleDeliveries(this.services.store, this.key, settled, failed)
    this.finished.splice(0, settled.length)
    this.failures.splice(0, failed.length)
  }

  /** Returns whether that filled the lane. */
  private async sendDue(): Promise<boolean> {
    const room = CONCURRENT_SENDS - this.sending
    if (this.stopping || this.services.clock() < this.pausedUntil) return false
    const claimed = room > 0 ? await takeMessages(this.services, this.key, room) : []
    const messages = claimed.map(({ kind, items }) => ({ kind, items: items.filter((claim) => !this.adopts(claim)) }))
    // A summary says "and the rest", so it waits for the messages that lead it.
    const leading = messages.filter(({ kind }) => kind !== 'summary').map((packed) => this.send(packed))
    for (const packed of messages) if (packed.kind === 'summary') void this.send(packed, Promise.all(leading))
    return messages.length >= room
  }

  /** A stall can outlast the lease of what has been tried here and not yet stored. Its result stands for the new lease. */
  private adopts({ seq, attempts }: Leased): boolean {
    const result = attempts > 1 && this.finished.find((each) => each.seq === seq && each.attempts === attempts - 1)
    if (result) result.attempts = attempts
    return Boolean(result)
  }

  private async send(packed: Packed<Leased>, after?: Promise<unknown>): Promise<void> {
    this.sending += 1
    try {
      if (after) await after
      for (const tried of await attempt(this.services, packed)) this.record(tried)
    } catch (error) {
      this.complain(error)
    } finally {
      this.sending -= 1
      this.stir()
    }
  }

  private record(tried: Tried): void {
    const { claims, outcome, endedAt } = tried
    const random = Math.random()
    const settlements = claims.map((claim) => settle(claim, tried, random))
    this.finished.push(...settlements)
    const [[claim], [settlement]] = [claims, settlements]
    if (wasAccepted(outcome)) this.failuresInARow = 0
    if (wasAccepted(outcome) || !claim || !settlement) return

    const error = settlement.log.at(-1)?.error ?? ''
    if (outcome.status !== 'skipped') this.failures.push({ at: endedAt, error })
    if (outcome.status === 'retry') {
      // Retry-After speaks for the whole destination, not for one message.
      const asked = Math.min(settlement.dueAt, endedAt + (outcome.retryAfterMs ?? 0))
      const tripped = ++this.failuresInARow >= CONCURRENT_SENDS ? endedAt + BREAKER_MS : 0
      this.pausedUntil = Math.max(this.pausedUntil, asked, tripped)
    }
    if (claim.failingSince === null || settlement.status === 'dead') {
      this.services.log.warn({ ...this.key, delivery: claim.id, status: settlement.status, error }, 'delivery failed')
    }
  }

  private complain(error: unknown): void {
    this.services.log.error({ ...this.key, error: rootCause(error).message }, 'cannot work on deliveries')
  }
}
