import type { Severity } from '../model/severity.ts'
import { andInProject } from './citus.ts'
import { issueSent } from './deliveries.ts'
import type { Store } from './store.ts'

/** A stretch of a project's history. Events have no index on time, so the sequence numbers bound what is read. */
export interface Stretch {
  projectRef: string
  since: number
  afterEvent: number
  afterDelivery: number
}

export async function eventTime({ sql }: Store, projectRef: string, seq: number): Promise<number | undefined> {
  const [row] = await sql<{ at: number }[]>`
    select at from advisor.events where project_ref = ${projectRef} and seq = ${seq}`
  return row?.at
}

export interface Openings {
  bucket: number
  severity: Severity
  opened: number
}

export function countOpenings({ sql }: Store, stretch: Stretch, bucketMs: number): Promise<Openings[]> {
  const { projectRef, since, afterEvent } = stretch
  return sql<Openings[]>`
    select (at - ${since}::int8) / ${bucketMs}::int8 as bucket, severity, count(*) as opened
    from advisor.events
    where project_ref = ${projectRef} and seq > ${afterEvent} and at >= ${since}
      and kind in ('created', 'reopened') and state in ('open', 'snoozed')
    group by 1, 2`
}

export interface TypeActivity {
  type: string
  issues: number
  episodes: number
  /** Episodes after an issue's first in the stretch. */
  refires: number
  /** Episodes that resolved soon after they opened, with nobody acting. */
  brief: number
  /** Episodes that a person acknowledged, snoozed, dismissed, resolved or commented on. */
  actedOn: number
  messages: number
}

/** The types that opened most often first. */
export function measureTypes(store: Store, stretch: Stretch, briefMs: number, limit: number): Promise<TypeActivity[]> {
  const { projectRef, since, afterEvent, afterDelivery } = stretch
  // Stale statistics take a new project for one row, and then any join or index on its name alone looks free. So events
  // and deliveries are summed without a join, and issues are looked up by a column in place of the name itself.
  return store.sql<TypeActivity[]>`
    with facts as (
      select project_ref, issue_id, episode, at, kind, state from advisor.events
      where project_ref = ${projectRef} and seq > ${afterEvent} and at >= ${since}
      union all
      select project_ref, issue_id, episode, created_at, 'delivery', null from advisor.deliveries
      where project_ref = ${projectRef} and seq > ${afterDelivery} and created_at >= ${since} and status <> 'skipped'
    ), episodes as (
      select project_ref, issue_id, episode,
        min(at) filter (where kind in ('created', 'reopened') and state in ('open', 'snoozed')) as opened_at,
        min(at) filter (where kind = 'resolved') as resolved_at,
        bool_or(kind in ('acknowledged', 'snoozed', 'dismissed', 'commented')) as touched,
        count(*) filter (where kind = 'delivery') as messages
      from facts group by project_ref, issue_id, episode
    ), of_groups as materialized (
      select ${issueSent(store, projectRef)} ->> 'type' as type, count(*) as messages from advisor.deliveries d
      where project_ref = ${projectRef} and seq > ${afterDelivery} and created_at >= ${since} and status <> 'skipped' and event_seq = 0
      group by 1
    ), judged as (
      select e.*, i.type, e.touched or (i.episode = e.episode and i.resolved_by is not distinct from 'person') as acted
      from episodes e
      cross join lateral (
        select type, episode, resolved_by from advisor.issues
        where project_ref = e.project_ref and id = e.issue_id ${andInProject(store, projectRef)} offset 0
      ) i
      where e.opened_at is not null
    )
    select type, count(distinct issue_id) as issues, count(*) as episodes,
      count(*) - count(distinct issue_id) as refires,
      count(*) filter (where not acted and resolved_at - opened_at < ${briefMs}) as brief,
      count(*) filter (where acted) as "actedOn", 
      sum(messages)::int8 + coalesce((select messages from of_groups g where g.type = judged.type), 0) as messages
    from judged group by type order by count(*) desc, type limit ${limit}`
}
