import type { IssueType } from '../../src/model/issue-type.ts'

export const CHECK_FAILING = 'advisor/check_failing'

export const CHECK_TYPES: readonly IssueType[] = [
  {
    type: CHECK_FAILING,
    title: 'A check keeps failing',
    description: 'Until it runs again, the check opens no new issues and resolves none, so problems can go unseen.',
    remediation:
      "The detail gives the cause. Check the target's address, credentials and ADVISOR_EGRESS_ALLOW; for a run that " +
      'was cut short, narrow the query or raise `timeout` or `max_rows`. Then run the check again.',
    docs_url: null,
    default_severity: 'ERROR',
    categories: ['AVAILABILITY'],
  },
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
