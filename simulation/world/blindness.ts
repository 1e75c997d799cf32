import type { Moment } from '../judge.ts'
import type { Course } from './course.ts'
import type { Word } from './testimony.ts'

/** A sender that was heard this often was plainly renewing. */
const RENEWING = 3

/**
 * Silence is no recovery. When a problem goes on and its senders are lost, the problem that must ring in its place is
 * that the gateway cannot see.
 */
export class Blindness {
  begins = 0
  private pushedAt = -Infinity
  private lapsingAt = -Infinity
  private isPlain = false
  /** The end of the last lease of each word that ran out. */
  private readonly counted = new WeakMap<Word, number>()

  /** An Alertmanager reports a lapse as a resolve, which nobody could tell from a recovery. */
  constructor(private readonly hasAlertmanager: boolean) {}

  pushed(now: number): void {
    this.pushedAt = now
    this.isPlain = false
  }

  /** Ages the words of one problem. */
  age(course: Course, now: number): void {
    const { testimony } = course
    for (const word of testimony.words) {
      if (word.leasedUntil === Infinity || now < word.leasedUntil) continue
      const isMadeByOthers = testimony.words.some(
        (other) => other.series === word.series && now < other.sureUntil && other !== word,
      )
      if (isMadeByOthers) continue
      this.lapsingAt = now
      if (this.counted.get(word) !== word.leasedUntil) this.begins += 1
      this.counted.set(word, word.leasedUntil)
    }
    for (const { sureUntil, timesHeard, heardAt } of testimony.lapse(now)) {
      const wasTheLastHeard = sureUntil > 0 && timesHeard >= RENEWING && heardAt === this.pushedAt
      if (wasTheLastHeard && course.urgency && !testimony.atMost && !this.hasAlertmanager) this.isPlain = true
    }
  }

  get truth(): Moment['truth'] {
    if (this.isPlain) return 'warning'
    return this.pushedAt > this.lapsingAt || this.lapsingAt === -Infinity ? 'ended' : 'unknown'
  }
}
