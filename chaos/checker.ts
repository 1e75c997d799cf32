// Judges a run from the outside. It imports nothing of the gateway's, and never sees its database.

/** A report that was answered 200. One issue's reports are sent one after another, so these are in their order. */
export interface Acknowledged {
  issue: string
  state: 'open' | 'resolved'
  title: string
}

/** A request that reached a receiver, in order of arrival. */
export interface Arrival {
  destination: string
  id: string
  issue: string
  kind: string
  title: string
  /** The receiver answered 200. */
  accepted: boolean
}

export interface Verdict {
  events: number
  /** Accepted again under the same id, which at-least-once allows. */
  duplicates: number
  /** No destination heard of what an acknowledged report did. */
  lost: string[]
  /** Some destination never accepted it. */
  undelivered: string[]
  /** First accepted after a later event of its issue. */
  outOfOrder: string[]
  /** A copy of an accepted event that came after a later event of its issue. */
  lateCopies: string[]
  /** One event under two ids, or one id on two events. */
  unstableIds: string[]
  /** No acknowledged report accounts for it. */
  invented: string[]
}

/** The events that each issue's reports must cause, in order. */
function expectedEvents(reports: Acknowledged[]): Map<string, string[]> {
  const events = new Map<string, string[]>()
  const last = new Map<string, Acknowledged>()
  for (const report of reports) {
    const before = last.get(report.issue)
    last.set(report.issue, report)
    if (!before) events.set(report.issue, [])
    const add = (kind: string, title: string) => events.get(report.issue)?.push(`${kind} ${title}`)
    if (report.state === 'resolved') {
      if (before?.state === 'open') add('resolved', before.title)
    } else if (before?.state !== 'open') add(before ? 'reopened' : 'created', report.title)
    else if (before.title !== report.title) add('updated', report.title)
  }
  return events
}

export function judge(reports: Acknowledged[], arrivals: Arrival[], destinations: string[]): Verdict {
  const expected = expectedEvents(reports)
  const verdict: Verdict = {
    events: 0,
    duplicates: 0,
    lost: [],
    undelivered: [],
    outOfOrder: [],
    lateCopies: [],
    unstableIds: [],
    invented: [],
  }
  const idOf = new Map<string, string>()
  const eventOf = new Map<string, string>()
  const furthest = new Map<string, number>()
  const taken = new Set<string>()
  for (const { destination, id, issue, kind, title, accepted } of arrivals) {
    const line = `${destination} ${issue}`
    const event = `${line} ${kind} ${title}`
    const position = expected.get(issue)?.indexOf(`${kind} ${title}`) ?? -1
    if (position < 0) {
      verdict.invented.push(event)
      continue
    }
    if ((idOf.get(event) ?? id) !== id || (eventOf.get(id) ?? event) !== event) verdict.unstableIds.push(event)
    idOf.set(event, id)
    eventOf.set(id, event)
    if (!accepted) continue
    if (position < (furthest.get(line) ?? 0)) verdict[taken.has(event) ? 'lateCopies' : 'outOfOrder'].push(event)
    else furthest.set(line, position)
    if (taken.has(event)) verdict.duplicates += 1
    taken.add(event)
  }
  for (const [issue, events] of expected) {
    for (const event of events) {
      verdict.events += 1
      const missing = destinations.map((name) => `${name} ${issue} ${event}`).filter((each) => !taken.has(each))
      if (missing.length === destinations.length) verdict.lost.push(`${issue} ${event}`)
      else verdict.undelivered.push(...missing)
    }
  }
  return verdict
}

/**
 * The promises that were broken, each with examples. A process that freezes between its last look at the clock and
 * its write to the socket cannot be stopped by any sender, so each pause excuses one late copy and no more.
 */
export function brokenPromises(verdict: Verdict, pauses: number): string[] {
  const allowed = { lost: 0, undelivered: 0, outOfOrder: 0, lateCopies: pauses, unstableIds: 0, invented: 0 }
  return Object.entries(allowed)
    .filter(([name, most]) => verdict[name].length > most)
    .map(([name]) => `${name}: ${verdict[name].length}, such as ${verdict[name].slice(0, 3).join('; ')}`)
}
