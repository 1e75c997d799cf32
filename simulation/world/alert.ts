import type { Urgency } from '../judge.ts'
import type { Problem } from '../script.ts'

/** One label set. Each is made once, so they compare by identity. */
export interface Series {
  problem: Problem
  pod: string
  urgency: Urgency
}

/** As Prometheus sends it: it fires for as long as `endsAt` is ahead. */
export interface Alert {
  series: Series
  startsAt: number
  endsAt: number
  origin: string
}

const made = new Map<string, Series>()

export function seriesOf(problem: Problem, pod: string, urgency: Urgency): Series {
  const key = `${problem} ${pod} ${urgency}`
  const series = made.get(key) ?? { problem, pod, urgency }
  made.set(key, series)
  return series
}

export function typeOf(problem: Problem): string {
  return `${problem === 'job' ? 'batch' : 'metrics'}/${problem}`
}

export function pushedForm({ series, startsAt, endsAt, origin }: Alert): object {
  return {
    labels: { alertname: series.problem, pod: series.pod, severity: series.urgency },
    annotations: { summary: `${series.problem} on ${series.pod}` },
    startsAt: new Date(startsAt).toISOString(),
    endsAt: new Date(endsAt).toISOString(),
    generatorURL: `${origin}/graph?g0.expr=${series.problem}`,
  }
}
