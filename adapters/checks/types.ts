import type { IssueType } from '../../src/model/issue-type.ts'
import { CLICKHOUSE_PRESETS } from './clickhouse/presets.ts'
import { PROMQL_PRESETS } from './promql/presets.ts'

export const CHECK_FAILING = 'advisor/check_failing'

export const CHECK_TYPES: readonly IssueType[] = [
  {
    type: CHECK_FAILING,
    title: 'A check keeps failing',
    description: 'Until it runs again, the check opens no new issues and resolves none, so problems can go unseen.',
    remediation:
      "The detail gives the cause. Check the target's address, credentials and ADVISOR_EGRESS_ALLOW; for a run that " +
      'was cut short, narrow the query or raise `timeout` or `max_rows`. If it has no data, see to the ' +
      'exporter, or set `requires: ""` where no data is good news. Then run the check again.',
    docs_url: null,
    default_severity: 'ERROR',
    categories: ['AVAILABILITY'],
  },
  ...[...PROMQL_PRESETS, ...CLICKHOUSE_PRESETS].map(({ entry }) => entry),
]
