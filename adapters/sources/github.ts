import * as v from 'valibot'
import type { Origin, State } from '../../src/model/finding.ts'
import { fingerprintOf } from '../../src/model/fingerprint.ts'
import { type Event, fieldsOf, Id, labelsOf, Moment, Prose, readEvents } from './events.ts'
import { defineSource, type Item } from './source.ts'

const STATES = new Map<string | undefined, State>([
  ['success', 'resolved'],
  ['failure', 'open'],
  ['error', 'open'],
  ['timed_out', 'open'],
  ['startup_failure', 'open'],
])

const Count = v.fallback(v.pipe(Id, v.transform(Number), v.integer()), 0)

// The id outlasts a rename.
const Repository = v.object({ id: Id, full_name: Prose })

/** Failed deployments and workflow runs. The next success in the same place resolves. */
export const github = defineSource({
  kind: 'github',
  options: {},
  signs: 'github',
  deliveryHeader: 'x-github-delivery',
  setup: (url) => ({
    language: 'text',
    text: `Payload URL: ${url}\nContent type: application/json\nSecret: SECRET (the source's signature.secret)\nEvents: Deployment statuses, Workflow runs`,
  }),
  read(payload, _, { name }) {
    const source = { kind: 'github', ref: name }
    return readEvents(payload, (event) => {
      // The event of a deployment made by a workflow holds that run too.
      const kind =
        payload.header('x-github-event') ?? ['deployment_status', 'workflow_run', 'zen'].find((key) => key in event)
      if (kind === 'deployment_status') return deployment(event, source)
      if (kind === 'workflow_run') return workflowRun(event, source)
      if (kind === undefined) return { error: 'is not a GitHub event: X-GitHub-Event is missing', raw: event }
      return { ignored: 'only deployment_status and workflow_run events count' }
    })
  },
})

function deployment(event: Event, source: Origin): Item {
  const {
    repository,
    deployment_status: status,
    deployment,
  } = fieldsOf(event, {
    repository: Repository,
    deployment: v.nullish(v.object({ environment: Prose, sha: Prose, ref: Prose }), {}),
    deployment_status: v.object({
      state: Id,
      environment: Prose,
      description: Prose,
      log_url: Prose,
      target_url: Prose,
      created_at: Moment,
    }),
  })
  const state = STATES.get(status.state)
  if (!state) return { ignored: `the deployment is ${status.state}` }
  const environment = status.environment ?? deployment.environment ?? ''
  return {
    finding: {
      type: 'github/deployment_failed',
      fingerprint: fingerprintOf(Object.entries({ repository: repository.id, environment })),
      state,
      title: `Deployment of ${repository.full_name ?? repository.id} to ${environment} failed`,
      detail: status.description,
      labels: labelsOf({ repository: repository.full_name, environment }),
      metadata: labelsOf({ sha: deployment.sha, ref: deployment.ref }),
      link: status.log_url ?? status.target_url,
      observedAt: status.created_at,
      source,
    },
  }
}

function workflowRun(event: Event, source: Origin): Item {
  const { repository, workflow_run: run } = fieldsOf(event, {
    repository: Repository,
    workflow_run: v.object({
      workflow_id: Id,
      name: Prose,
      display_title: Prose,
      head_branch: Prose,
      head_sha: Prose,
      head_repository: v.nullish(Repository),
      conclusion: Prose,
      html_url: Prose,
      run_number: Count,
      run_attempt: Count,
      created_at: Moment,
      run_started_at: Moment,
    }),
  })
  const state = STATES.get(run.conclusion)
  if (!state) return { ignored: `the run is ${run.conclusion ?? 'not finished'}` }
  const branch = run.head_branch ?? ''
  // A pull request from a fork's own `main` must neither open nor resolve the issue of ours.
  const fork = run.head_repository && run.head_repository.id !== repository.id ? run.head_repository : undefined
  const identity = { repository: repository.id, workflow: run.workflow_id, branch, ...(fork && { fork: fork.id }) }
  const created = run.created_at ?? run.run_started_at
  return {
    finding: {
      type: 'github/workflow_failed',
      fingerprint: fingerprintOf(Object.entries(identity)),
      state,
      title: `${run.name ?? 'A workflow'} failed on ${branch} in ${repository.full_name ?? repository.id}`,
      detail: run.display_title,
      labels: labelsOf({ repository: repository.full_name, workflow: run.name, branch, fork: fork?.full_name }),
      metadata: {
        conclusion: run.conclusion,
        sha: run.head_sha,
        run_number: run.run_number,
        run_attempt: run.run_attempt,
      },
      link: run.html_url,
      // An older run can finish last, so runs count in the order they were created, and then by attempt.
      observedAt: created === undefined ? undefined : created + Math.min(run.run_attempt, 999),
      source,
    },
  }
}
