import type { IssueType } from '../../../src/model/issue-type.ts'

export const INDEX_TYPES: readonly IssueType[] = []
