/** The next batch may be waiting for another process's lock, and what is committed must not wait with it. */
const LONGEST_HOLD_MS = 50

/**
 * Replies to a committed batch, held until the next batch's writes are on their way. Senders that are answered send
 * again, and reading their requests any sooner would leave Postgres idle meanwhile.
 */
export class HeldReplies {
  private held: (() => void) | undefined
  private deadline: ReturnType<typeof setTimeout> | undefined

  hold(reply: () => void): void {
    this.release()
    this.held = reply
    this.deadline = setTimeout(this.release, LONGEST_HOLD_MS)
  }

  readonly release = (): void => {
    clearTimeout(this.deadline)
    const reply = this.held
    this.held = undefined
    reply?.()
  }
}
