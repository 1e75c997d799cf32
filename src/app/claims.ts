import * as v from 'valibot'
import { claimsOf, isLive } from '../model/claim.ts'
import { lapsesAt } from '../model/claiming.ts'
import type { Issue } from '../model/issue.ts'
import { SEVERITIES } from '../model/severity.ts'
import { iso, Timestamp } from '../model/views.ts'

export const ClaimView = v.object({
  /** Null where nobody is known: a person reopened the issue, or it has not been reported since an upgrade. */
  source: v.nullable(v.string()),
  /** A rule evaluator's origin, or a token's name. */
  sender: v.nullable(v.string()),
  /** The labels that `ignore_labels` left out of the fingerprint. */
  labels: v.record(v.string(), v.string()),
  severity: v.picklist(SEVERITIES),
  since: Timestamp,
  last_seen: Timestamp,
  /** When it lapses unless it is heard again. An outage of the gateway moves this back. */
  expires_at: v.nullable(Timestamp),
  /** It may be a late copy. It reopens the issue then, unless a resolve follows. */
  put_off_until: v.nullable(Timestamp),
  /** How many claims it stands for, which is more than one past an issue's limit. */
  count: v.number(),
})
export type ClaimView = v.InferOutput<typeof ClaimView>

/** Who still says that the issue fires. */
export function claimViews(issue: Issue): ClaimView[] {
  return claimsOf(issue)
    .filter(isLive)
    .map((claim) => ({
      source: claim.source || null,
      sender: claim.sender || null,
      labels: claim.labels ?? {},
      severity: claim.severity,
      since: iso(claim.since),
      last_seen: iso(claim.heardAt),
      expires_at: iso(lapsesAt(claim, [])),
      put_off_until: iso(claim.putOffUntil ?? null),
      count: claim.count ?? 1,
    }))
}
