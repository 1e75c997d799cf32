import type { Callback, RemoteAction } from '../../adapters/destinations/destination.ts'
import { notAuthentic } from '../../adapters/destinations/vendor-callback.ts'
import type { Project } from '../config/project.ts'
import { hasEnded } from '../model/issue.ts'
import { isToldOf } from '../routing/audience.ts'
import { findIssue } from '../store/issues.ts'
import { Refusal } from '../values/refusal.ts'
import { actOnIssue } from './actions.ts'
import type { Gateway } from './gateway.ts'

/** Carries out what a person did in Slack or PagerDuty. An authentic request that matches nothing is no error. */
export async function receiveCallback(
  gateway: Gateway,
  projectRef: string,
  name: string,
  request: Pick<Callback, 'bytes' | 'header'>,
): Promise<void> {
  const { catalog, transport, clock, log } = gateway
  const project = await catalog.get(projectRef).catch((error) => {
    throw error instanceof Refusal && error.kind === 'not_found' ? notAuthentic() : error
  })
  const destination = project.destinations.get(name)
  if (!destination?.adapter.readCallback) throw notAuthentic()
  const wanted = await destination.adapter.readCallback({ ...request, transport, now: clock() }, destination.config)
  if (wanted.length === 0) log.info({ projectRef, destination: name }, 'a callback named no action on an issue of ours')
  await Promise.all(
    wanted.map(async (remote) => {
      const why = await carryOut(gateway, project, remote)
      if (why) await remote.decline?.(`Nothing was changed: ${why}.`)
    }),
  )
}

/** Says why not, if it does nothing. */
async function carryOut(
  gateway: Gateway,
  { ref: projectRef, destinations }: Project,
  { issueId, episode, action }: RemoteAction,
): Promise<string | undefined> {
  const issue = await findIssue(gateway.store, projectRef, issueId)
  if (!issue) return 'this is a test message, or its issue is not in this project'
  // Where a resolve and a refire were both held back, the earlier episode's message is still the live one. Any
  // destination may have sent it, since those of one Slack app share a request URL.
  const carried = [...destinations.keys()].some((name) => isToldOf(issue.audience, name, episode))
  // Closed there while our own resolve is held back: the hold must end, or a refire would find nothing open.
  const endsHold = hasEnded(issue.state) && carried && (action.kind === 'resolve' || action.kind === 'dismiss')
  if (hasEnded(issue.state) && !endsHold) return `the issue is already ${issue.state}`
  if (issue.episode !== episode && !carried) return 'the issue ended and has opened again since; use its latest message'
  try {
    await actOnIssue(gateway, projectRef, issueId, { ...action, episode: endsHold ? undefined : issue.episode })
    return undefined
  } catch (error) {
    if (error instanceof Refusal && error.kind === 'conflict') return error.message
    throw error
  }
}
