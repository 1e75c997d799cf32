import type postgres from 'postgres'
import type { Report } from '../model/report.ts'
import { storableJsonText } from '../model/text.ts'
import { arrayLiteral } from './bulk.ts'
import { byKeyOnly, type Store } from './store.ts'

// Most reports say again what is already known. These statements apply such a report without reading its issue,
// and only where the lifecycle would record no event. What they pass over goes through the lifecycle itself.
// Reports must be firing, one for each issue, and sorted by issue id, which is the order of locking everywhere.

const STILL_FIRING = `
  l.project_ref = r.project_ref and l.issue_id = r.id and l.firing and l.shape_digest = r.shape
  and (r.observed is null or r.observed >= l.observed_at)
  and (r.expires is null or r.expires >= l.wake_at)`

const SEEN_AGAIN = `
  last_seen = greatest(l.last_seen, $2::int8),
  observed_at = greatest(l.observed_at, least(r.observed, $2::int8)),
  started_at = greatest(l.started_at, r.started),
  expires_at = r.expires`

const TOUCH = `
  with touched as (
    update advisor.liveness l set ${SEEN_AGAIN}
    from unnest(
      array_fill($1::text, array[cardinality($3::uuid[])]), $3::uuid[], $4::int8[], $5::int8[], $6::int8[], $7::int8[], $8::int8[]
    ) with ordinality r(project_ref, id, shape, prose, observed, started, expires, n)
    where ${STILL_FIRING} and l.prose_digest = r.prose
    returning r.n::int - 1 as position
  )
  select array(select position from touched) as positions`

const REWORD = `
  with touched as (
    update advisor.liveness l set ${SEEN_AGAIN}, prose_digest = r.prose
    from json_to_recordset($1::json) r(
      position int, project_ref text, id uuid, shape int8, prose int8, observed int8, started int8, expires int8,
      quiet int8, title text, detail text, remediation text, link text, metadata json
    )
    where ${STILL_FIRING} and l.prose_digest <> r.prose and $2::int8 - l.recorded_at < r.quiet
    returning r.position, r.project_ref, r.id, r.title, r.detail, r.remediation, r.link, r.metadata
  ), reworded as (
    update advisor.issues i
    set title = t.title, detail = t.detail, remediation = t.remediation, link = t.link, metadata = t.metadata
    from touched t where i.project_ref = t.project_ref and i.id = t.id
  )
  select array(select position from touched) as positions`

/** Applies the reports that change nothing but liveness, and returns their positions. */
export function touchIssues(
  store: Store,
  projectRef: string,
  reports: readonly Report[],
  now: number,
): Promise<number[]> {
  // An empty array reads as all nulls, and saves parsing them.
  const column = (read: (report: Report) => string | number | null | undefined): string =>
    reports.some((report) => (read(report) ?? null) !== null) ? arrayLiteral(reports.map(read)) : '{}'
  return positions(store, TOUCH, [
    projectRef,
    now,
    column((report) => report.issueId),
    column((report) => report.shapeDigest),
    column((report) => report.proseDigest),
    column((report) => report.finding.observedAt),
    column((report) => report.finding.startedAt),
    column((report) => report.expiresAt),
  ])
}

/** Applies the reports whose prose changed within their update interval, and returns their positions. */
export function rewordIssues(
  store: Store,
  projectRef: string,
  reports: readonly Report[],
  now: number,
): Promise<number[]> {
  const rows = reports.map(
    ({ issueId, shapeDigest, proseDigest, finding, content, expiresAt, producer }, position) => ({
      position,
      project_ref: projectRef,
      id: issueId,
      shape: shapeDigest,
      prose: proseDigest,
      observed: finding.observedAt,
      started: finding.startedAt,
      expires: expiresAt,
      quiet: producer.updateIntervalMs,
      title: content.title,
      detail: content.detail,
      remediation: content.remediation,
      link: content.link,
      metadata: content.metadata,
    }),
  )
  return positions(store, REWORD, [storableJsonText(rows), now])
}

async function positions(
  store: Store,
  statement: string,
  parameters: postgres.ParameterOrJSON<never>[],
): Promise<number[]> {
  const query = store.sql.unsafe<{ positions: number[] }[]>(statement, parameters, { prepare: true })
  const [, [row]] = await store.sql.batch([byKeyOnly(store), query])
  return row?.positions ?? []
}
