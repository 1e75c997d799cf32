// Judges one problem at one pager, from the outside. It imports nothing, and never sees the gateway's state.

export type Urgency = 'warning' | 'critical'

/** How things stand from `at` until the next moment. */
export interface Moment {
  at: number
  /** `unknown` while nobody could tell: its senders lag, are cut off, or contradict each other. */
  truth: Urgency | 'ended' | 'unknown'
  /** How often it has just become news: it began, a snooze ran out, the pager closed it or was replaced. */
  begins: number
  /** Something holds it, or a person has it in hand. */
  excused: boolean
  /** `misaddressed` is the document's fault, so the edit that mends it leaves no retry to wait for. */
  pager: 'working' | 'failing' | 'misaddressed'
  /** The most urgent incident that nobody has acknowledged. */
  ringing: Urgency | null
  /** Whether any incident is unresolved, acknowledged or not. */
  open: boolean
  /** The incidents that have just opened. */
  rang: Urgency[]
}

export interface Times {
  ringWithinMs: number
  stopWithinMs: number
  /** How long after a problem is over a page for it may still arrive. */
  underWayMs: number
  /** How long after a rise has rung the first page may still arrive, where two processes send at once. */
  overtakenMs?: number
  /** A pager that failed counts as working once it has been back for as long as it failed, or for this long. */
  longestRetryMs: number
}

export interface Breach {
  statement: 'rings' | 'stops' | 'once'
  at: number
  what: string
}

export function covers(urgency: Urgency | null | undefined, wanted: Urgency): boolean {
  return urgency === 'critical' || urgency === wanted
}

/** The first breach of each statement. The last moment only says when the watch ended. */
export function judge(moments: readonly Moment[], times: Times): Breach[] {
  const excusedUntil = pagerExcuses(moments, times)
  return [rings(moments, excusedUntil, times), stops(moments, excusedUntil, times), once(moments, times)].filter(
    (breach) => breach !== undefined,
  )
}

/** Whatever truly fires, unheld and unhandled, is ringing at its severity. */
function rings(moments: readonly Moment[], excusedUntil: number[], { ringWithinMs }: Times): Breach | undefined {
  const isMissed = ({ truth, excused, ringing }: Moment): boolean =>
    truth !== 'ended' && truth !== 'unknown' && !excused && !covers(ringing, truth)
  const late = overdue(moments, excusedUntil, ringWithinMs, isMissed)
  return late && { statement: 'rings', at: late.at, what: `fires as ${late.truth}, and does not ring as such` }
}

/** Whatever truly ended stops ringing. */
function stops(moments: readonly Moment[], excusedUntil: number[], { stopWithinMs }: Times): Breach | undefined {
  const late = overdue(moments, excusedUntil, stopWithinMs, ({ truth, open }) => truth === 'ended' && open)
  return late && { statement: 'stops', at: late.at, what: 'has ended, and its incident is still open' }
}

/** One continuous problem rings once for each severity that it rises to, and so one that is over rings no more. */
function once(moments: readonly Moment[], { underWayMs, overtakenMs }: Times): Breach | undefined {
  const problems: { rang?: Urgency; rangAt?: number; unrungWarning?: boolean; overAt?: number }[] = []
  for (const { at, truth, begins, rang } of moments) {
    const end = (): void => {
      const last = problems.at(-1)
      if (last) last.overAt ??= at
    }
    for (let begun = 0; begun < begins; begun++) {
      end()
      problems.push({})
    }
    if (truth === 'ended') end()
    const current = problems.at(-1)
    if (current && !current.rang && truth === 'warning') current.unrungWarning = true
    for (const urgency of rang) {
      const live = problems.filter(({ overAt = at }) => at - overAt <= underWayMs)
      const overtaken = live.find(
        ({ unrungWarning, rangAt = at }) => unrungWarning && overtakenMs !== undefined && at - rangAt <= overtakenMs,
      )
      const unheard = live.find((problem) => !covers(problem.rang, urgency)) ?? (urgency === 'warning' && overtaken)
      if (!unheard) {
        const what = live.length > 0 ? `rings again, as ${urgency}` : `rings as ${urgency}, with nothing firing`
        return { statement: 'once', at, what }
      }
      if (urgency === 'warning') unheard.unrungWarning = false
      if (!covers(unheard.rang, urgency)) Object.assign(unheard, { rang: urgency, rangAt: at })
    }
  }
  return undefined
}

/** The first moment at which something has been wrong for longer than `limitMs` of the pager working. */
function overdue(
  moments: readonly Moment[],
  excusedUntil: number[],
  limitMs: number,
  isWrong: (moment: Moment) => boolean,
): Moment | undefined {
  let since: number | undefined
  for (const [index, moment] of moments.entries()) {
    const until = moments[index + 1]?.at ?? moment.at
    if (!isWrong(moment) || moment.pager !== 'working') since = undefined
    else {
      since = Math.max(since ?? moment.at, excusedUntil[index] ?? 0)
      if (until - since > limitMs) return { ...moment, at: since + limitMs }
    }
  }
  return undefined
}

/** For each moment, until when a sender that doubles its waits may not have noticed that the pager is back. */
function pagerExcuses(moments: readonly Moment[], { longestRetryMs, ringWithinMs }: Times): number[] {
  let troubleSince = 0
  let troubleUntil = -Infinity
  let excusedUntil = -Infinity
  return moments.map(({ at, pager }, index) => {
    if (pager === 'working') return excusedUntil
    // Failures that follow each other closely are one, since no try need have fallen between them.
    if (at > Math.max(troubleUntil, excusedUntil) + ringWithinMs) troubleSince = at
    troubleUntil = moments[index + 1]?.at ?? at
    if (pager === 'failing') excusedUntil = troubleUntil + Math.min(troubleUntil - troubleSince, longestRetryMs)
    return excusedUntil
  })
}
