import { compileTypes } from '../config/types.ts'
import type { Gateway } from '../gateway.ts'
import type { IssueType } from '../model/issue-type.ts'
import { type Page, type Paging, toPage } from './paging.ts'

/** The registry: the built-in types and, for a project, its own. */
export async function getTypes(
  { catalog }: Gateway,
  projectRef: string | null,
  { limit, cursor = '' }: Paging<string>,
): Promise<Page<IssueType>> {
  const types = projectRef === null ? compileTypes([]) : (await catalog.get(projectRef)).types
  const after = [...types.values()].filter(({ type }) => type > cursor).sort((a, b) => (a.type < b.type ? -1 : 1))
  return toPage(
    after,
    limit,
    ({ type }) => type,
    (entry) => entry,
  )
}
