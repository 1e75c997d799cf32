import * as v from 'valibot'
import type { Thread } from '../../adapters/destinations/destination.ts'
import { sendOnce } from '../dispatch/attempt.ts'
import type { Finding } from '../model/finding.ts'
import type { Issue } from '../model/issue.ts'
import { transition } from '../model/lifecycle.ts'
import { reportOf } from '../model/report.ts'
import { eventView, issueView } from '../model/views.ts'
import { Refusal } from '../values/refusal.ts'
import type { Gateway } from './gateway.ts'

export const TestOutcome = v.object({ ok: v.boolean(), error: v.nullable(v.string()), warning: v.optional(v.string()) })
export type TestOutcome = v.InferOutput<typeof TestOutcome>

/** Sends a made-up issue now, and stores nothing. Where that opens an incident, it is resolved again. */
export async function sendTest(
  gateway: Gateway,
  projectRef: string,
  name: string,
  actor: string,
): Promise<TestOutcome> {
  const project = await gateway.catalog.get(projectRef)
  const destination = project.destinations.get(name)
  if (!destination) throw new Refusal('not_found', 'no such destination')
  const now = gateway.clock()
  const finding: Finding = {
    type: 'advisor/test',
    fingerprint: crypto.randomUUID(),
    severity: 'INFO',
    title: 'Test message from advisor-gateway',
    detail: `${actor} is testing the destination "${name}" of project "${projectRef}". No action is needed.`,
  }
  const producer = { name: actor, source: { kind: 'manual' }, updateIntervalMs: 0 }

  let issue: Issue | null = null
  let thread: Thread | null = null
  let warning: string | undefined
  for (const role of destination.holdsIncidents ? (['open', 'end'] as const) : (['open'] as const)) {
    const step = transition(
      issue,
      reportOf({ ...finding, state: role === 'open' ? 'open' : 'resolved' }, producer, project, now),
      now,
    )
    const [event] = step.events
    if (!step.issue || !event) throw new Error('the test finding recorded no event')
    issue = step.issue
    const notice = {
      id: `test_${crypto.randomUUID()}`,
      role,
      // The issue is not stored, so its link leads to the inbox.
      issue: {
        ...issueView(issue, projectRef, gateway.publicUrl),
        url: `${gateway.publicUrl}/projects/${projectRef}/issues`,
      },
      event: eventView({ ...event, seq: 0, issueId: issue.id }),
    }
    const outcome = await sendOnce(gateway, destination, notice, thread)
    if (outcome.status !== 'delivered') return { ok: false, error: outcome.error }
    thread = outcome.thread ?? null
    warning ??= outcome.warning
  }
  return { ok: true, error: null, ...(warning && { warning }) }
}
