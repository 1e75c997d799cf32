import { hasEnded, type Issue } from '../model/issue.ts'
import { type IssueView, issueView } from '../model/views.ts'
import { alertLabel } from '../routing/labels.ts'
import type { Matcher } from '../routing/matchers.ts'
import { countDeadLetters, findHorizon, groupByType, type TypeGroup } from '../store/inbox.ts'
import { listIssues, listUnended } from '../store/issues.ts'
import { findProject, noSuchProject } from '../store/projects.ts'
import { MAX_PAGE } from '../values/limits.ts'
import type { Gateway } from './gateway.ts'
import { type IssueQuery, issueFilter, noSuchIssue, requireIssue } from './issues.ts'
import { type Page, pageOf } from './paging.ts'
import { type ProjectView, projectView } from './projects.ts'
import { findSuppressors, type Suppressors } from './suppression.ts'

/** How many issues of each state and severity one grouping reads. */
const MOST_GROUPED = 35_000
export const MOST_GROUPS = 200
const MOST_DEAD = 1000

export interface Overview extends ProjectView {
  /** Counted up to 1,000. */
  deadLetters: number
  /** Changes with every event, document, silence and dead letter. */
  version: string
}

export async function getOverview({ store }: Gateway, projectRef: string): Promise<Overview> {
  const row = await findProject(store, projectRef)
  if (!row) throw noSuchProject()
  const deadLetters = await countDeadLetters(store, projectRef, MOST_DEAD)
  return { ...projectView(row), deadLetters, version: `${row.eventSeq}.${row.revision}.${deadLetters}` }
}

export type InboxIssue = IssueView & Suppressors

async function withSuppressors(gateway: Gateway, projectRef: string, issues: Issue[]): Promise<InboxIssue[]> {
  const suppressors = await findSuppressors(gateway, projectRef, issues)
  return issues.map((issue, index) => ({
    ...issueView(issue, projectRef, gateway.publicUrl),
    silencedBy: [],
    inhibitedBy: [],
    ...(!hasEnded(issue.state) && suppressors[index]),
  }))
}

/** Like `getIssues`, without their prose and with what keeps each issue quiet. */
export async function getInbox(gateway: Gateway, projectRef: string, query: IssueQuery): Promise<Page<InboxIssue>> {
  const filter = issueFilter(projectRef, query)
  const { items, next_cursor } = pageOf(
    await listIssues(gateway.store, projectRef, filter, query.cursor, query.limit, 'without prose'),
    (row) => row.openedSeq,
    (row) => row,
  )
  return { items: await withSuppressors(gateway, projectRef, items), next_cursor }
}

export async function getInboxIssue(gateway: Gateway, projectRef: string, id: string): Promise<InboxIssue> {
  const [issue] = await withSuppressors(gateway, projectRef, [await requireIssue(gateway, projectRef, id)])
  if (!issue) throw noSuchIssue()
  return issue
}

export interface Reach {
  issues: Pick<Issue, 'id' | 'severity' | 'title'>[]
  /** Set when there are more open issues than were tried: how many of the latest were. */
  among: number | null
}

/** The open and snoozed issues that a silence with these matchers would cover. */
export async function reachOf(gateway: Gateway, projectRef: string, matchers: readonly Matcher[]): Promise<Reach> {
  const issues: Reach['issues'] = []
  let tried = 0
  for await (const rows of listUnended(gateway.store, projectRef)) {
    for (const row of rows) {
      if (++tried > MAX_PAGE) return { issues, among: MAX_PAGE }
      const { id, severity, title } = row
      if (matchers.every(({ name, test }) => test(alertLabel(row, name)))) issues.push({ id, severity, title })
    }
  }
  return { issues, among: null }
}

export interface Grouped {
  groups: (TypeGroup & { title: string | undefined })[]
  /** Only the latest issues were counted. */
  stopped: boolean
}

export async function groupIssues(gateway: Gateway, projectRef: string, query: IssueQuery): Promise<Grouped> {
  const { store, catalog } = gateway
  const filter = issueFilter(projectRef, query)
  const horizon = await findHorizon(store, projectRef, filter, MOST_GROUPED)
  const groups = await groupByType(store, projectRef, { ...filter, openedFrom: horizon ?? undefined }, MOST_GROUPS)
  const { types } = await catalog.get(projectRef)
  return {
    groups: groups.map((group) => ({ ...group, title: types.get(group.type)?.title })),
    stopped: horizon !== null,
  }
}
