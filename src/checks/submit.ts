import type { Part } from '../../adapters/checks/check.ts'
import { type Pending, type RunRecord, scopePrefix } from '../../adapters/checks/run-record.ts'
import type { Command } from '../model/command.ts'
import type { Services } from '../services/services.ts'
import { firingAmong, firingIds } from '../store/check-issues.ts'
import type { CheckKey } from '../store/checks.ts'
import { firingInScope } from '../store/transitions.ts'
import { closeTally, emptyTally } from '../writer/tally.ts'
import type { Submits } from '../writer/writer.ts'
import { healthScope, holdBack, type Reporter, reportsOf } from './reports.ts'
import { takePrefixes } from './subjects.ts'

export type Submitter = Services & { writer: Submits }

/** Commits a run, each complete part as a snapshot. With `edited`, the parts that it lacks have been switched off. */
export async function submitFindings(
  { store, writer, clock, metrics }: Submitter,
  reporter: Reporter,
  parts: Part[],
  waiting: Pending,
  edited: boolean,
): Promise<{ counts: RunRecord['counts']; pending: Pending }> {
  const { project, config } = reporter
  const { name } = config
  const scopeOf = (part: Part): string => scopePrefix(name) + part.name
  const complete = parts.filter(({ outcome }) => outcome === 'complete').map(scopeOf)
  const types = new Set(parts.flatMap(({ findings }) => findings.map(({ type }) => type)))
  const reports = reportsOf(reporter, parts, await takePrefixes(store, project.ref, config, types))
  const reported = new Set(reports.map(({ issueId }) => issueId))
  const firing = config.for > 0 ? await firingAmong(store, project.ref, [...reported]) : new Set<string>()
  const { ready, pending } = holdBack(reporter, reports, { pending: waiting, firing, complete })

  const switchedOn = new Set<string | null>(parts.map(scopeOf))
  const resolves = (edited ? await firingIds(store, { projectRef: project.ref, name }) : [])
    .filter(({ id, scope }) => !switchedOn.has(scope) && !reported.has(id))
    .map(({ id }) => absent(id, name, clock(), 'its part of the check was switched off'))

  const snapshot = complete.length > 0 ? { scopes: complete, actor: name, observedAt: clock() } : undefined
  const results = await writer.submit(project.ref, { commands: [...ready, ...resolves], snapshot })
  const { created, updated, resolved, unchanged } = closeTally(emptyTally(ready.length), results, metrics)
  const findings = reports.length
  return { counts: { findings, pending: findings - ready.length, created, updated, resolved, unchanged }, pending }
}

export async function submitRecovery(
  { store, writer, clock }: Submitter,
  { project, config }: Reporter,
): Promise<void> {
  const scope = healthScope(config.name)
  // Looking first spares every healthy run a turn at the project's lock.
  if ((await firingInScope(store, project.ref, scope)).length === 0) return
  const snapshot = { scopes: [scope], actor: config.name, observedAt: clock() }
  await writer.submit(project.ref, { commands: [], snapshot })
}

export async function submitRemoval({ store, writer, clock }: Submitter, key: CheckKey): Promise<void> {
  const { projectRef, name } = key
  const found = (await firingIds(store, key)).map(({ id }) => id)
  const ids = [...found, ...(await firingInScope(store, projectRef, healthScope(name)))]
  await writer.submit(projectRef, { commands: ids.map((id) => absent(id, name, clock(), 'its check was removed')) })
}

/** Nothing looks for it any more, which is no recovery. */
function absent(issueId: string, actor: string, observedAt: number, gone: string): Command {
  return { kind: 'absent', issueId, actor, observedAt, gone }
}
