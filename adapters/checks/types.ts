import type { IssueType } from '../../src/model/issue-type.ts'

export const CHECK_TYPES: readonly IssueType[] = [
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
]
