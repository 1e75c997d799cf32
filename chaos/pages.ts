import { type Breach, judge, type Moment, type Times } from '../simulation/judge.ts'
import { type Incident, Pager, type PagerEvent, sightOf } from '../simulation/world/pager.ts'
import type { Acknowledged } from './checker.ts'

export const ROUTING_KEY = 'k'.repeat(32)

/** The simulation's minute, and a lease of 30 seconds that can be lost twice over, to a pause and then to a kill. */
const WITHIN_MS = 120_000
const SEND_TIMEOUT_MS = 15_000
/** The pager never fails as a whole here, so it is never excused. */
const TIMES: Times = {
  ringWithinMs: WITHIN_MS,
  stopWithinMs: WITHIN_MS,
  underWayMs: WITHIN_MS,
  overtakenMs: SEND_TIMEOUT_MS,
  longestRetryMs: 0,
}

export interface Reported extends Acknowledged {
  severity: 'WARN' | 'ERROR'
  /** It was committed at some time between these. */
  sentAt: number
  takenAt: number
}

type Sight = Pick<Moment, 'at' | 'ringing' | 'open' | 'rang'>

export type PageVerdict = Record<Breach['statement'], string[]> & { incidents: number }

/** The simulation's pager, with what it showed of each issue after each event. */
export class WatchedPager {
  readonly sights = new Map<string, Sight[]>()
  private readonly pager = new Pager()
  private readonly issueOfKey = new Map<string, string>()
  private readonly incidentsOf = new Map<string, Incident[]>()

  get incidents(): number {
    return this.pager.incidents.length
  }

  receive(event: PagerEvent, at: number): void {
    const before = this.incidents
    this.pager.receive(event, at)
    const issue = event.payload?.source ?? this.issueOfKey.get(event.dedup_key)
    if (issue === undefined) return
    this.issueOfKey.set(event.dedup_key, issue)
    const seen = this.incidentsOf.get(issue) ?? []
    const incidents = [...seen, ...this.pager.incidents.slice(before)]
    this.incidentsOf.set(issue, incidents)
    this.sights.set(issue, [...(this.sights.get(issue) ?? []), { at, ...sightOf(incidents, seen.length, ROUTING_KEY) }])
  }
}

/** Judges each issue by the simulation's three statements. Nothing is pending, so how it stands now is for good. */
export function judgePages(reports: Reported[], pager: WatchedPager): PageVerdict {
  const verdict: PageVerdict = { incidents: pager.incidents, rings: [], stops: [], once: [] }
  const byIssue = new Map<string, Reported[]>()
  for (const report of reports) byIssue.set(report.issue, [...(byIssue.get(report.issue) ?? []), report])
  for (const [issue, own] of byIssue) {
    for (const { statement, what } of judge(momentsOf(own, pager.sights.get(issue) ?? []), TIMES))
      verdict[statement].push(`${issue} ${what}`)
  }
  return verdict
}

export function brokenStatements({ rings, stops, once }: PageVerdict): string[] {
  return Object.entries({ rings, stops, once })
    .filter(([, breaches]) => breaches.length > 0)
    .map(([name, breaches]) => `${name}: ${breaches.length}, such as ${breaches.slice(0, 3).join('; ')}`)
}

function momentsOf(reports: Reported[], sights: Sight[]): Moment[] {
  const changes = reports.flatMap(
    ({ state, severity, sentAt, takenAt }, index): (Partial<Moment> & { at: number })[] => {
      const truth = state === 'resolved' ? 'ended' : severity === 'ERROR' ? 'critical' : 'warning'
      const before = reports[index - 1]
      if (before?.state === state && (state === 'resolved' || before.severity === severity)) return []
      const begins = Number(state === 'open' && before?.state !== 'open')
      return [
        { at: sentAt, truth: 'unknown', begins },
        { at: takenAt, truth },
      ]
    },
  )
  let moment: Moment = {
    at: 0,
    truth: 'ended',
    begins: 0,
    excused: false,
    pager: 'working',
    ringing: null,
    open: false,
    rang: [],
  }
  return [...[...changes, ...sights].sort((a, b) => a.at - b.at), { at: Infinity }].map((change) => {
    moment = { ...moment, begins: 0, rang: [], ...change }
    return moment
  })
}
