import type { IssueType } from '../model/issue-type.ts'
import type { Document } from './document.ts'

export const BUILT_IN_TYPES: readonly IssueType[] = [
  {
    type: 'metrics/cpu_hot',
    title: 'CPU is running hot',
    docs_url: null,
    default_severity: 'WARN',
    categories: ['PERFORMANCE'],
  },
  {
    type: 'logs/http_5xx_spike',
    title: 'Spike in HTTP 5xx responses',
    docs_url: null,
    default_severity: 'ERROR',
    categories: ['AVAILABILITY'],
  },
  {
    type: 'traces/p95_latency_regression',
    title: 'p95 latency has regressed',
    docs_url: null,
    default_severity: 'WARN',
    categories: ['PERFORMANCE'],
  },
  {
    type: 'billing/quota_exceeded',
    title: 'Quota exceeded',
    docs_url: null,
    default_severity: 'WARN',
    categories: ['BILLING'],
  },
]

/** The registry as one project sees it: its own entries add to the built-in ones, or amend them. */
export function compileTypes(own: Document['types']): Map<string, IssueType> {
  const types = new Map(BUILT_IN_TYPES.map((entry) => [entry.type, entry]))
  for (const entry of own) {
    const blank: IssueType = {
      type: entry.type,
      title: entry.type,
      docs_url: null,
      default_severity: 'WARN',
      categories: [],
    }
    types.set(entry.type, { ...(types.get(entry.type) ?? blank), ...entry })
  }
  return types
}
