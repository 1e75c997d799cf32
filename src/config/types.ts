import { INDEX_TYPES } from '../../adapters/checks/index-advisor/types.ts'
import { LINT_TYPES } from '../../adapters/checks/postgres/types.ts'
import { CHECK_TYPES } from '../../adapters/checks/types.ts'
import { SOURCE_TYPES } from '../../adapters/sources/types.ts'
import type { IssueType } from '../model/issue-type.ts'
import { DESTINATION_FAILING } from '../routing/holds.ts'
import type { Document } from './document.ts'

const FAILING: IssueType = {
  type: DESTINATION_FAILING,
  title: 'A destination is failing',
  remediation:
    'Mend the destination or its options, then replay its dead letters. What is still pending goes by itself.',
  docs_url: null,
  default_severity: 'ERROR',
  categories: [],
}

export const BUILT_IN_TYPES: readonly IssueType[] = [
  ...CHECK_TYPES,
  ...LINT_TYPES,
  ...INDEX_TYPES,
  ...SOURCE_TYPES,
  FAILING,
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
