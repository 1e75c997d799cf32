import { type BodyMeter, meterBody, meterOf } from '../decode/body-meter.ts'
import { Refusal } from '../values/refusal.ts'

const MIB = 1024 * 1024

export interface RoomLimits {
  /** A body past this size needs a place. Smaller ones are counted in bytes. */
  largeBytes: number
  places: number
  smallBytes: number
  /** How long a large body waits, unread, for a place. */
  waitMs: number
}

const LIMITS: RoomLimits = { largeBytes: MIB / 2, places: 4, smallBytes: 64 * MIB, waitMs: 20_000 }

/** Requests whose sender is not yet known all count as one project. */
const ANONYMOUS = ''

/** An amount of which no one project may have more than half, so that its storm leaves room for the others. */
class Shared {
  private used = 0
  private readonly held = new Map<string, number>()

  constructor(private readonly capacity: number) {}

  take(holder: string, amount: number): boolean {
    const held = (this.held.get(holder) ?? 0) + amount
    if (held > this.capacity / 2 || this.used + amount > this.capacity) return false
    this.held.set(holder, held)
    this.used += amount
    return true
  }

  give(holder: string, amount: number): void {
    const held = (this.held.get(holder) ?? 0) - amount
    if (held > 0) this.held.set(holder, held)
    else this.held.delete(holder)
    this.used -= amount
  }
}

/** Bounds the bodies that a process holds at once, each from its first byte until its request is answered. */
export class BodyRoom {
  readonly bytes: Shared
  readonly places: Shared
  /** Oldest first. Each tries to take a place. */
  readonly waiting = new Set<() => void>()

  constructor(readonly limits: RoomLimits = LIMITS) {
    this.bytes = new Shared(limits.smallBytes)
    this.places = new Shared(limits.places)
  }

  async answer(request: Request, handle: () => Response | Promise<Response>): Promise<Response> {
    const stay = new Stay(this)
    meterBody(request, stay)
    try {
      return await handle()
    } finally {
      stay.end()
    }
  }
}

/** Counts a body that is still unread against its sender's project. */
export function chargeBodyTo(request: Request, projectRef: string): void {
  const meter = meterOf(request)
  if (meter instanceof Stay) meter.chargeTo(projectRef)
}

class Stay implements BodyMeter {
  private holder = ANONYMOUS
  private bytes = 0
  private placed = false
  private ended = false

  constructor(private readonly room: BodyRoom) {}

  chargeTo(holder: string): void {
    if (this.bytes === 0 && !this.placed) this.holder = holder
  }

  reach(size: number): Promise<void> | undefined {
    if (this.ended) throw full()
    if (this.placed || size <= this.bytes) return undefined
    if (size > this.room.limits.largeBytes) return this.waitForPlace()
    if (!this.room.bytes.take(this.holder, size - this.bytes)) throw full()
    this.bytes = size
    return undefined
  }

  end(): void {
    const { bytes, places, waiting } = this.room
    this.ended = true
    bytes.give(this.holder, this.bytes)
    if (!this.placed) return
    places.give(this.holder, 1)
    for (const tryAgain of waiting) tryAgain()
  }

  // Waiting is better than a 503, which most senders never retry.
  private waitForPlace(): Promise<void> {
    const { places, waiting, limits } = this.room
    return new Promise((resolve, reject) => {
      const leave = (): void => {
        clearTimeout(timer)
        waiting.delete(tryAgain)
      }
      const tryAgain = (): void => {
        if (this.ended || !places.take(this.holder, 1)) return
        this.placed = true
        leave()
        resolve()
      }
      const timer = setTimeout(() => {
        leave()
        reject(full())
      }, limits.waitMs)
      waiting.add(tryAgain)
      tryAgain()
    })
  }
}

function full(): Refusal {
  return new Refusal('unavailable', 'too many request bodies are waiting to be stored; try again shortly')
}
