import { covers, type Urgency } from '../judge.ts'
import type { Alert, Series } from './alert.ts'

/** A lease this near its end may be seen as over. */
const LEASE_MARGIN_MS = 5000
/** A sender that was refused is heard again within this long. */
const NEXT_PUSH_MS = 90_000
/** Alertmanager's default `group_interval`, and a minute. */
const CORRECTED_WITHIN_MS = 360_000

/** A sender said that a label set fires, the gateway took it, and the sender has not taken it back. */
export interface Word {
  sender: string
  series: Series
  startsAt: number
  /** Until then the gateway has no excuse for thinking it over. */
  sureUntil: number
  /** As the sender wrote it. */
  leasedUntil: number
  /** From then on it has none for thinking that it fires. */
  standsUntil: number
  heardAt: number
  timesHeard: number
  /** Starts from the same origin that came between two of its own renewals, or the other way about. */
  apartFrom: Set<number>
}

/**
 * What the gateway has been told of one problem, by the senders' own protocols. Nobody can be blamed for what they were
 * not told, so this is what turns a real problem into one that must ring, or a real end into one that must be silent.
 */
export class Testimony {
  words: Word[] = []
  /** Counts the times at which it became news, until the watch takes them. */
  begins = 0
  /** The real problem ended and came back, which its senders may report without a gap. */
  cameBack = false
  private readonly endsHeard = new Set<string>()

  constructor(private readonly sharedOrigin: boolean) {}

  /** The gravest that the gateway surely knows of. */
  sureOf(now: number): Urgency | undefined {
    return gravest(this.words.filter(({ sureUntil }) => now < sureUntil))
  }

  /** The gravest that it may know of. */
  get atMost(): Urgency | undefined {
    return gravest(this.words)
  }

  private fires(
    sender: string,
    { series, startsAt }: Pick<Alert, 'series' | 'startsAt'>,
    until: Pick<Word, 'sureUntil' | 'leasedUntil' | 'standsUntil'>,
    now: number,
  ): void {
    const known = this.find(sender, series)
    const isRenewal = known?.startsAt === startsAt
    if (!this.sureOf(now) || (this.cameBack && !isRenewal)) {
      this.begins += 1
      this.cameBack = false
    }
    if (known && isRenewal) {
      for (const other of this.words) {
        const cameBetween = other !== known && other.series === series && other.heardAt > known.heardAt
        if (!cameBetween || other.standsUntil === Infinity) continue
        known.apartFrom.add(other.startsAt)
        other.apartFrom.add(startsAt)
      }
      Object.assign(known, until, { heardAt: now, timesHeard: known.timesHeard + 1 })
      return
    }
    if (known) this.supersede(known)
    this.words.push({ sender, series, startsAt, ...until, heardAt: now, timesHeard: 1, apartFrom: new Set() })
  }

  /** Its sender speaks of a later start. From a shared origin that may be the other replica's, so this may be left to run out. */
  private supersede(known: Word): void {
    if (this.sharedOrigin && known.standsUntil < Infinity) Object.assign(known, { sender: '', sureUntil: 0 })
    else this.words = this.words.filter((word) => word !== known)
  }

  /** A report with no lease. It is not `sure` where a better road may contradict it. */
  told(sender: string, alert: Pick<Alert, 'series' | 'startsAt'>, sure: boolean, now: number): void {
    this.fires(sender, alert, { sureUntil: sure ? Infinity : 0, leasedUntil: Infinity, standsUntil: Infinity }, now)
  }

  /** `delayMs` is how long the gateway has been refusing reports, which it may add to any lease. */
  pushed(sender: string, alert: Alert, delayMs: number, now: number): void {
    const { series, startsAt, endsAt } = alert
    if (endsAt > now) {
      this.fires(
        sender,
        alert,
        { sureUntil: endsAt - LEASE_MARGIN_MS, leasedUntil: endsAt, standsUntil: endsAt + delayMs },
        now,
      )
      return
    }
    const known = this.find(sender, series)
    if (known && known.startsAt !== startsAt) this.supersede(known)
    else this.ended(sender, series)
    const end = `${series.pod} ${series.urgency} ${endsAt}`
    if (!this.sharedOrigin || this.endsHeard.has(end)) return
    this.endsHeard.add(end)
    // Until two starts have been renewed in turn, the other replica's end looks like that of one that restarted.
    for (const word of this.words) if (word.series === series && !word.apartFrom.has(startsAt)) word.sureUntil = 0
  }

  /** An Alertmanager's resolve that is dated before what it said last may be a copy, until it could have corrected it. */
  resolved({ series, endsAt }: Alert, now: number): void {
    const word = this.find('alertmanager', series)
    if (!word || endsAt >= word.startsAt) this.ended('alertmanager', series)
    else Object.assign(word, { sureUntil: 0, standsUntil: Math.min(word.standsUntil, now + CORRECTED_WITHIN_MS) })
  }

  ended(sender: string, series: Series): void {
    this.words = this.words.filter((word) => word.sender !== sender || word.series !== series)
  }

  /** The gateway's own refusal of a renewal must not be what ends it. */
  refused(sender: string, { series, endsAt }: Alert, now: number): void {
    const word = this.find(sender, series)
    if (word && now < word.sureUntil) word.sureUntil = endsAt > now ? Math.max(word.sureUntil, now + NEXT_PUSH_MS) : 0
  }

  /** A person ended it. Whether that is the last word depends on who speaks next. */
  overruled(): void {
    for (const word of this.words) word.sureUntil = 0
    this.renew()
  }

  /** It may ring afresh, if it still fires. */
  renew(): void {
    if (this.words.length > 0) this.begins += 1
  }

  /** The gateway is about to refuse reports for this long. Any of them may be a renewal, and so worth a whole lease. */
  postpone(ms: number, now: number): void {
    for (const word of this.words)
      word.standsUntil = Math.max(word.standsUntil + ms, now + ms + word.leasedUntil - word.heardAt)
  }

  /** Drops and returns the words whose leases have run out. */
  lapse(now: number): Word[] {
    const lapsed = this.words.filter(({ standsUntil }) => standsUntil <= now)
    if (lapsed.length > 0) this.words = this.words.filter((word) => !lapsed.includes(word))
    return lapsed
  }

  find(sender: string, series: Series): Word | undefined {
    return this.words.find((word) => word.sender === sender && word.series === series)
  }
}

function gravest(words: readonly Word[]): Urgency | undefined {
  if (words.length === 0) return undefined
  return words.some(({ series }) => covers(series.urgency, 'critical')) ? 'critical' : 'warning'
}
