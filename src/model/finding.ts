import { MAX_FINGERPRINT_BYTES, MAX_TYPE_BYTES } from '../values/limits.ts'
import type { Fault } from '../values/refusal.ts'
import { exceedsBytes } from '../values/text.ts'
import type { Severity } from './severity.ts'

export const STATES = ['open', 'resolved', 'dismissed', 'snoozed'] as const
export type State = (typeof STATES)[number]

export type Labels = Record<string, string>

export interface Origin {
  kind: string
  ref?: string
}

/** What a producer reports. Times are epoch milliseconds, here and everywhere inside the gateway. */
export interface Finding {
  type: string
  fingerprint: string
  /** Absent means `open`. */
  state?: State
  severity?: Severity
  title?: string
  detail?: string
  categories?: string[]
  remediation?: string
  metadata?: Record<string, unknown>
  labels?: Labels
  source?: Origin
  /** Where the producer shows it. Not content: replicas of one sender each give their own. */
  link?: string
  snoozedUntil?: number
  observedAt?: number
  expiresAt?: number
  /** The producer's own start and end of the episode, which tell a late copy from news. */
  startedAt?: number
  endedAt?: number
  /** On a resolve that is no recovery: why its producer no longer looks. */
  gone?: string
  /** Which rule evaluator pushed it: the origin of its `generatorURL`, or '' if it gave none. */
  sender?: string
  /** On every Prometheus-family alert: those of its labels that `ignore_labels` left out of the fingerprint. */
  member?: Labels
  /** What its sender tells it from others by, and its type and fingerprint leave out. */
  apart?: Labels
}

/** What a person reads of a finding, and no rule does. */
export type Words = Pick<Finding, 'title' | 'detail' | 'remediation' | 'metadata' | 'link'>

/** Why no issue can be made of this finding, if none can. */
export function findingFault(finding: Finding): Fault | undefined {
  if (finding.type === '') return { field: 'type', message: 'must not be empty' }
  if (exceedsBytes(finding.type, MAX_TYPE_BYTES)) return { field: 'type', message: 'is over the limit of 1 KiB' }
  if (exceedsBytes(finding.fingerprint, MAX_FINGERPRINT_BYTES)) {
    return { field: 'fingerprint', message: 'is over the limit of 16 KiB' }
  }
  if (finding.state === 'snoozed' && finding.snoozedUntil === undefined) {
    return { field: 'snoozed_until', message: 'is required when state is snoozed' }
  }
  return undefined
}

/** A label's value, or '' when it is missing, whatever the name: `constructor` is a label like any other. */
export function labelValue(labels: Labels, name: string): string {
  return Object.hasOwn(labels, name) ? (labels[name] ?? '') : ''
}

export function commonLabels([first = {}, ...others]: readonly Labels[]): Labels {
  return Object.fromEntries(
    Object.entries(first).filter(([name, value]) => others.every((other) => other[name] === value)),
  )
}
