import { chartOpenings } from '../../app/activity.ts'
import { exportIssues } from '../../app/csv.ts'
import { getInbox, groupIssues, type InboxIssue } from '../../app/inbox.ts'
import type { Page } from '../../app/paging.ts'
import { STATES } from '../../model/finding.ts'
import { SEVERITIES } from '../../model/severity.ts'
import {
  type InboxQuery,
  inboxQuery,
  isNarrowed,
  liftFilters,
  valuesOf,
  withoutValue,
  withValue,
} from '../inbox-query.ts'
import { countIssues } from '../layout.tsx'
import { type Html, type ProjectPage, type ProjectVisit, type Reply, useProject } from '../page.ts'
import { Choices, Empty, Heading, Live, Pager, SeverityMark } from '../parts/blocks.tsx'
import { Chart } from '../parts/chart.tsx'
import { Icon } from '../parts/icon.tsx'
import { IssueList, type Narrow, TypeGroups } from '../parts/issue-list.tsx'
import { capital, number, plural } from '../parts/text.tsx'
import { Welcome } from './welcome.tsx'

const CHIPS = ['type', 'label', 'category', 'source', 'fingerprint']

async function showInbox({ gateway, c, ref, overview, to, can }: ProjectVisit): Promise<Reply> {
  const inbox = inboxQuery(c)
  const { given, query, group, period } = inbox
  const lifted = liftFilters(inbox)
  if (lifted) return { location: to('/issues', lifted) }

  const chart = await chartOpenings(gateway, ref, period)
  const grouped = group && (await groupIssues(gateway, ref, query))
  const found = group ? undefined : await getInbox(gateway, ref, query)
  const narrow: Narrow = (name, value) =>
    to('/issues', withValue({ ...given, group: undefined, ...(name === 'type' && { type: undefined }) }, name, value))
  const open = countIssues(overview, ['open'])
  const fresh = countIssues(overview) === 0

  const body = (
    <>
      <Heading title="Inbox">
        <Live />
        <a class="button" href={to('/issues.csv', given)} download>
          <Icon name="download" /> CSV
        </a>
        {can('write') && (
          <a class="button" href={to('/issues/new')} data-key="n">
            <Icon name="plus" /> New issue
          </a>
        )}
      </Heading>
      <div id="inbox" data-live>
        {fresh ? (
          <Welcome />
        ) : (
          <>
            <div class="summary">
              <Tiles {...inbox} />
              <Chart
                chart={chart}
                severities={query.severity}
                period={period}
                link={(period) => to('/issues', { ...given, period })}
              />
            </div>
            <section class="panel" aria-label="Issues">
              <Filters {...inbox} />
              {grouped?.groups.length ? (
                <TypeGroups grouped={grouped} narrow={narrow} />
              ) : found?.items.length ? (
                <List inbox={inbox} found={found} narrow={narrow} />
              ) : (
                <Nothing inbox={inbox} stopped={grouped?.stopped} />
              )}
            </section>
            {found && <Pager next={found.next_cursor} />}
          </>
        )}
      </div>
    </>
  )
  return { title: `${open > 0 ? `(${number(open)}) ` : ''}Inbox · ${ref}`, body }
}

function Tiles({ given, query }: InboxQuery): Html {
  const { state, severity: chosen = [] } = query
  const { overview, to } = useProject()
  return (
    <nav class="tiles" aria-label="Severity">
      {SEVERITIES.map((severity) => {
        const on = chosen.includes(severity)
        const count = countIssues(overview, state, [severity])
        const toggled = on ? chosen.filter((each) => each !== severity) : [...chosen, severity]
        return (
          <a href={to('/issues', { ...given, severity: toggled })} aria-current={on ? 'true' : undefined}>
            <SeverityMark severity={severity} />
            <b class={count === 0 ? 'muted' : undefined}>{number(count)}</b>
            <small>
              {state?.join(', ')} {(!state || isNarrowed(query)) && 'in all'}
            </small>
          </a>
        )
      })}
    </nav>
  )
}

function Filters({ given, query, group }: InboxQuery): Html {
  const { overview, to } = useProject()
  const tabs = (['open', 'snoozed', 'resolved', 'dismissed', 'all'] as const).map((state) => ({
    label: capital(state),
    href: to('/issues', { ...given, state }),
    current: (query.state?.join() ?? 'all') === state,
    // Beside a filtered list, the project's counts would read as its matches.
    count: isNarrowed(query) ? undefined : countIssues(overview, state === 'all' ? undefined : [state], query.severity),
  }))
  const looks = [
    { label: 'List', href: to('/issues', { ...given, group: undefined }), current: !group },
    { label: 'By type', href: to('/issues', { ...given, group: 'type' }), current: !!group },
  ]
  const chips = CHIPS.flatMap((name) => valuesOf(given, name).map((value) => ({ name, value })))
  return (
    <>
      <div class="toolbar">
        <Choices label="State" look="tabs" of={tabs} />
        <search>
          <form action={to('/issues')}>
            <Icon name="search" />
            <input
              type="search"
              id="search"
              name="q"
              value={query.q}
              maxlength={500}
              aria-label="Search issues"
              placeholder="Search words, team=db, type:metrics/*"
              data-key="/"
              autocomplete="off"
            />
            {Object.keys(given)
              .filter((name) => name !== 'q')
              .flatMap((name) =>
                valuesOf(given, name).map((value) => <input type="hidden" name={name} value={value} />),
              )}
          </form>
        </search>
        <Choices label="Grouping" look="segments" of={looks} />
      </div>
      {chips.length > 0 && (
        <div class="chips">
          {chips.map(({ name, value }) => (
            <a class="label" href={to('/issues', withoutValue(given, name, value))} title="Remove this filter">
              <span>{name}</span> {value} <Icon name="close" />
            </a>
          ))}
          <a href={to('/issues', { state: given.state })}>Clear filters</a>
        </div>
      )}
    </>
  )
}

function List({
  inbox: { query },
  found,
  narrow,
}: {
  inbox: InboxQuery
  found: Page<InboxIssue>
  narrow: Narrow
}): Html {
  const shown = found.items.length
  const total = countIssues(useProject().overview, query.state, query.severity)
  const summary = isNarrowed(query)
    ? `${plural(shown, 'match', 'matches')}${found.next_cursor ? ' on this page' : ''}`
    : `${shown < total ? `${shown} of ` : ''}${plural(total, 'issue')}, newest first`
  return <IssueList issues={found.items} states={query.state ?? STATES} summary={summary} narrow={narrow} />
}

function Nothing({ inbox: { query, given }, stopped }: { inbox: InboxQuery; stopped?: boolean }): Html {
  const { to } = useProject()
  if (stopped) {
    return (
      <Empty icon="search" title="No match among the latest issues">
        Only those are grouped. The <a href={to('/issues', { ...given, group: undefined })}>list</a> searches them all.
      </Empty>
    )
  }
  if (isNarrowed(query) || query.severity || query.cursor !== undefined) {
    return (
      <Empty icon="search" title="No issues match">
        {query.state && (
          <>
            <a href={to('/issues', { ...given, state: 'all' })}>Look in every state</a> ·{' '}
          </>
        )}
        <a href={to('/issues')}>Clear filters</a>
      </Empty>
    )
  }
  return (
    <Empty icon="check" title={`No ${query.state?.join(' or ')} issues`}>
      They appear here as they arrive.
    </Empty>
  )
}

export const inboxPages: ProjectPage[] = [
  { method: 'GET', path: '', scope: 'read', handle: ({ to }) => ({ location: to('/issues') }) },
  { method: 'GET', path: '/issues', scope: 'read', followsEvents: true, handle: showInbox },
  {
    method: 'GET',
    path: '/issues.csv',
    scope: 'read',
    handle: ({ gateway, c, ref }) =>
      c.body(exportIssues(gateway, ref, inboxQuery(c).query), 200, {
        'content-type': 'text/csv; charset=utf-8',
        'content-disposition': `attachment; filename="${ref}-issues.csv"`,
      }),
  },
]
