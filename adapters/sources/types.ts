import type { IssueType } from '../../src/model/issue-type.ts'

export const SOURCE_TYPES: readonly IssueType[] = [
  {
    type: 'billing/quota_exceeded',
    title: 'Quota exceeded',
    docs_url: null,
    default_severity: 'WARN',
    categories: ['BILLING'],
  },
]
