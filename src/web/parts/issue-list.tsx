import { type Grouped, type InboxIssue, MOST_GROUPS } from '../../app/inbox.ts'
import type { State } from '../../model/finding.ts'
import { SEVERITIES } from '../../model/severity.ts'
import { formatMatcher } from '../../routing/matchers.ts'
import { cut } from '../../values/text.ts'
import { type Html, useProject } from '../page.ts'
import { Figure, Pill, SEVERITY_NAMES, SeverityMark, Table } from './blocks.tsx'
import { Form } from './form.tsx'
import { ActionButtons, StatePill } from './issue-actions.tsx'
import { Ago, number, plural } from './text.tsx'

const LABELS_IN_A_ROW = 5

/** A link to the inbox with one more filter. */
export type Narrow = (name: 'type' | 'label', value: string) => string

export function labelsOf({ labels }: Pick<InboxIssue, 'labels'>): [name: string, value: string][] {
  return Object.entries(labels).sort(([a], [b]) => (a < b ? -1 : 1))
}

export function Label({ name, value, narrow }: { name: string; value: string; narrow: Narrow }): Html {
  return (
    <a class="label" href={narrow('label', formatMatcher({ name, operator: '=', value }))}>
      <span>{cut(name, 200)}</span> {cut(value, 500)}
    </a>
  )
}

interface ListProps {
  issues: InboxIssue[]
  states: readonly State[]
  summary: string
  narrow: Narrow
}

export function IssueList({ issues, states, summary, narrow }: ListProps): Html {
  const { to, can } = useProject()
  return (
    <Form action={to('/issues/act')} class="issues" inPlace>
      <div class="bulk">
        {can('write') && <input type="checkbox" data-select-all aria-label="Select every issue on this page" />}
        <span class="idle">{summary}</span>
        <b class="selected" data-selected />
        {can('write') && (
          <div class="buttons selected">
            <ActionButtons states={states} />
          </div>
        )}
      </div>
      <ol>
        {issues.map((issue) => (
          <Row issue={issue} narrow={narrow} mixed={states.length > 1} />
        ))}
      </ol>
    </Form>
  )
}

function Row({ issue, narrow, mixed }: { issue: InboxIssue; narrow: Narrow; mixed: boolean }): Html {
  const { to, can } = useProject()
  const title = cut(issue.title, 300)
  // The type and the severity mark already say these.
  const labels = labelsOf(issue).filter(([name]) => name !== 'alertname' && name !== 'severity')
  const waiting = issue.state === 'open' && !issue.acknowledged_at
  return (
    <li data-row={issue.id} class={waiting ? 'waiting' : undefined}>
      {can('write') && <input type="checkbox" name="id" value={issue.id} aria-label={`Select ${title}`} />}
      <SeverityMark severity={issue.severity} />
      <div class="what">
        <a class="title clip" href={to(`/issues/${issue.id}`)} data-open>
          {title}
        </a>
        <div class="tags">
          <a class="type" href={narrow('type', issue.type)}>
            {issue.type}
          </a>
          {labels.slice(0, LABELS_IN_A_ROW).map(([name, value]) => (
            <Label name={name} value={value} narrow={narrow} />
          ))}
          {labels.length > LABELS_IN_A_ROW && <span class="muted">+{labels.length - LABELS_IN_A_ROW}</span>}
          {labels.length === 0 && <span class="muted clip">{cut(issue.fingerprint, 200)}</span>}
        </div>
      </div>
      <div class="standing">
        {issue.episode > 1 && <Pill>Opened {number(issue.episode)}×</Pill>}
        {issue.silencedBy.length > 0 && <Pill>Silenced</Pill>}
        {issue.inhibitedBy.length > 0 && <Pill>Inhibited</Pill>}
        {(mixed || issue.resolved_by || issue.state === 'snoozed' || (issue.state === 'open' && !waiting)) && (
          <StatePill issue={issue} />
        )}
      </div>
      <Ago at={issue.opened_at} />
    </li>
  )
}

export function TypeGroups({ grouped: { groups, stopped }, narrow }: { grouped: Grouped; narrow: Narrow }): Html {
  return (
    <>
      <Table columns={['Type', 'Severity', '#Issues', '#Acknowledged', '#Last opened']}>
        {groups.map((group) => (
          <tr data-row={group.type}>
            <td class="wide">
              <a class="title" href={narrow('type', group.type)} data-open>
                {group.type}
              </a>{' '}
              {group.title !== group.type && <span class="muted">{group.title}</span>}
            </td>
            <td class="marks">
              {SEVERITIES.filter((severity) => group[severity] > 0).map((severity) => (
                <SeverityMark severity={severity}>
                  {number(group[severity])} <span class="aloud">{SEVERITY_NAMES[severity]}</span>
                </SeverityMark>
              ))}
            </td>
            <Figure label="Issues" value={group.ERROR + group.WARN + group.INFO} />
            <Figure label="Acknowledged" value={group.acknowledged} />
            <td class="figure muted">
              <Ago at={group.openedAt} />
            </td>
          </tr>
        ))}
      </Table>
      {groups.length === MOST_GROUPS && <p class="note">The first {MOST_GROUPS} types. Search to find the others.</p>}
      {stopped && (
        <p class="note">
          Only the latest issues are grouped:{' '}
          {plural(
            groups.reduce((sum, group) => sum + group.ERROR + group.WARN + group.INFO, 0),
            'issue',
          )}
          .
        </p>
      )}
    </>
  )
}
