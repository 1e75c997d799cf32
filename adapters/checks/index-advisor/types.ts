import type { IssueType } from '../../../src/model/issue-type.ts'

export const MISSING_INDEX: IssueType = {
  type: 'postgres/missing_index',
  title: 'An index would speed up costly queries',
  description: 'The planner expects statements of this workload to cost much less with an index that does not exist.',
  remediation: 'Build the index with CREATE INDEX CONCURRENTLY, outside a transaction.',
  docs_url: null,
  default_severity: 'WARN',
  categories: ['PERFORMANCE'],
}

export const INDEX_TYPES: readonly IssueType[] = [MISSING_INDEX]
