import type { Report } from '../model/report.ts'
import { arrayLiteral } from './arrays.ts'
import { inProjects } from './citus.ts'
import { type Field, RowList } from './row-list.ts'
import { RowStatement } from './row-statement.ts'
import type { Prepared, Store } from './store.ts'

// Most reports say again what is already known. These statements apply such a report without reading its issue,
// and only where the lifecycle would record no event. What they pass over goes through the lifecycle itself.
// Reports must be firing, one for each issue, and sorted by issue id, which is the order of locking everywhere. Each
// comes with its project.

/** Among several, a claim is renewed here only if that cannot bring the issue's expiry forward. */
const LEASE = '(l.leases -> r.claim::text ->> 1)::int8'

const STILL_FIRING = `
  l.project_ref = r.project_ref and l.issue_id = r.id and l.firing and l.shape_digest = r.shape
  and (r.observed is null or r.observed >= l.observed_at)
  and (r.expires is null or r.expires >= l.wake_at)
  and (l.claim_key = r.claim or (
    l.leases -> r.claim::text is not null and coalesce(r.expires >= ${LEASE}, r.expires is null and ${LEASE} is null)))`

/** Made of text, as Citus refuses the functions that build JSON in an update. */
const RENEWED = `('[' || $1::int8::text || ',' || coalesce(r.expires::text, 'null') || ']')::jsonb`

const SEEN_AGAIN = `
  last_seen = greatest(l.last_seen, $1::int8),
  observed_at = greatest(l.observed_at, least(r.observed, $1::int8)),
  started_at = greatest(l.started_at, r.started),
  expires_at = case when l.leases is null then r.expires when l.expires_at is not null then greatest(l.expires_at, r.expires) end,
  leases = case when l.leases is not null then jsonb_set(l.leases, array[r.claim::text], ${RENEWED}) end`

const LIVENESS: Record<string, Field<Report>> = {
  id: { type: 'uuid', read: (report) => report.issueId },
  shape: { type: 'int8', read: (report) => report.shapeDigest },
  prose: { type: 'int8', read: (report) => report.proseDigest },
  observed: { type: 'int8', read: (report) => report.observedAt },
  started: { type: 'int8', read: (report) => report.startedAt },
  expires: { type: 'int8', read: (report) => report.expiresAt },
  claim: { type: 'int8', read: (report) => report.claimKey },
}

const PROSE: Record<string, Field<Report>> = {
  quiet: { type: 'int8', read: ({ producer }) => producer.updateIntervalMs },
  title: { type: 'text', read: ({ prose }) => prose.title },
  detail: { type: 'text', read: ({ prose }) => prose.detail },
  remediation: { type: 'text', read: ({ prose }) => prose.remediation },
  link: { type: 'text', read: ({ prose }) => prose.link },
  metadata: { type: 'json', read: ({ prose }) => prose.metadata },
}

type Repeat = typeof touchIssues

const touch = repeat(LIVENESS, SEEN_AGAIN, 'l.prose_digest = r.prose')
const reword = repeat(
  { ...LIVENESS, ...PROSE },
  `${SEEN_AGAIN}, prose_digest = r.prose, new_title = r.title,
    new_detail = r.detail, new_remediation = r.remediation, new_link = r.link, new_metadata = r.metadata`,
  'l.prose_digest <> r.prose and $1::int8 - l.recorded_at < r.quiet',
)

/** Applies the reports that change nothing but liveness, and returns their positions. */
export function touchIssues(
  store: Store,
  refs: readonly string[],
  reports: readonly Report[],
  now: number,
): Prepared<number[]> {
  return touch(store, refs, reports, now)
}

/** Applies the reports whose prose changed within their update interval, and returns their positions. */
export function rewordIssues(
  store: Store,
  refs: readonly string[],
  reports: readonly Report[],
  now: number,
): Prepared<number[]> {
  return reword(store, refs, reports, now)
}

function repeat(fields: Record<string, Field<Report>>, changes: string, condition: string): Repeat {
  const list = new RowList(fields)
  const statement = new RowStatement<{ positions: number[] }>(
    (store, rows) => `
      with touched as (
        update advisor.liveness l set ${changes}
        from ${rows()} r where ${inProjects(store, STILL_FIRING, '$2')} and ${condition}
        returning r.position
      )
      select array(select position from touched) as positions`,
  )
  return (store, projectRefs, reports, now) => {
    const first = store.distributed ? [String(now), arrayLiteral([...new Set(projectRefs)])] : [String(now)]
    const send = statement.commit(store, [list.of(projectRefs, reports)], first)
    return async () => (await send())[0]?.positions ?? []
  }
}
