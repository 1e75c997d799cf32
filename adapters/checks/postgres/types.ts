import type { IssueType } from '../../../src/model/issue-type.ts'

export const LINT_TYPES: readonly IssueType[] = []
