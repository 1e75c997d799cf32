import { MESSAGE_BYTES } from '../routing/pace.ts'

const ALL_LANES_BYTES = 6 * MESSAGE_BYTES
/** A lane may always have this much under way, so that large messages elsewhere hold up no ordinary page. */
const ASSURED_BYTES = 64 * 1024

/** Counts the bytes of the messages that a process has under way. */
export class Room {
  private used = 0

  /** `own` is what the lane has under way. Its first message may be of any size, or a large one could never go. */
  reserve(bytes: number, own: number): boolean {
    const fits =
      own + bytes <= ASSURED_BYTES || (this.used < ALL_LANES_BYTES && (own === 0 || own + bytes <= MESSAGE_BYTES))
    if (fits) this.used += bytes
    return fits
  }

  release(bytes: number): void {
    this.used -= bytes
  }
}
