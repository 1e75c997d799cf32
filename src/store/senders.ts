import type { Store } from './store.ts'

/** Whether the source has had no post after `since`, and this evaluator has no claim left on any issue. */
export async function isSilent(
  { sql }: Store,
  projectRef: string,
  { source, sender }: { source: string; sender: string },
  since: number,
): Promise<boolean> {
  const heard = await sql`
    select from advisor.source_traffic
    where project_ref = ${projectRef} and source = ${source} and last_received_at > ${since}`
  if (heard.length > 0) return false
  // This reads all that is firing, which is why it comes second.
  const standing = await sql`
    select from advisor.issues, json_array_elements(claims) claim
    where project_ref = ${projectRef} and state in ('open', 'snoozed', 'dismissed') and firing
      and claim ->> 'source' = ${source} and claim ->> 'sender' = ${sender}
      and claim ->> 'pushed' is not null and claim ->> 'ended' is null
    limit 1`
  return standing.length === 0
}
