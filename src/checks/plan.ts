import { nextRunAt } from '../config/checks.ts'
import type { Services } from '../services/services.ts'
import { dropClaims, takeSubjects } from '../store/check-issues.ts'
import { listChecks, markPlanned, plannedVersion, projectsToPlan, upsertCheck } from '../store/checks.ts'
import { findConfig } from '../store/configs.ts'
import { withProjectLock } from '../store/projects.ts'
import type { Store } from '../store/store.ts'
import { MINUTE } from '../values/duration.ts'
import { knownSubjects } from './subjects.ts'

/** A renamed check takes over its old issues in this time, so that nobody is paged for them again. */
const HANDOVER_MS = 10 * MINUTE

/** Brings the schedule up to date with the project's document, if that has changed. */
export async function ensurePlanned(services: Services, projectRef: string): Promise<void> {
  if ((await projectsToPlan(services.store, projectRef)).length > 0) await planChecks(services, projectRef)
}

export function planChecks(services: Services, projectRef: string): Promise<void> {
  return withProjectLock(services.store, projectRef, async (tx, row) => {
    const planned = await plannedVersion(tx, projectRef)
    if (planned === row.configVersion) return
    const now = services.clock()
    const editedVersion = row.configVersion
    const { checks } = (await services.catalog.at(tx, row)).document
    const before = await writtenChecks(services, tx, projectRef, planned)
    const after = await writtenChecks(services, tx, projectRef, editedVersion)
    const stored = new Map((await listChecks(tx, projectRef)).map((check) => [check.name, check]))
    const removed = [...stored.values()].filter(({ name }) => before.has(name) && !after.has(name))
    const added = checks.filter(({ name }) => !before.has(name))

    for (const { name, kind } of removed) {
      const dueAt = added.some((check) => check.kind === kind) ? now + HANDOVER_MS : now
      await upsertCheck(tx, { projectRef, name, kind, editedVersion, dueAt, promptDueAt: null })
      await dropClaims(tx, { projectRef, name })
    }
    for (const config of checks) {
      const { name, kind } = config
      if (stored.has(name) && before.get(name) === after.get(name)) continue
      const inherits = added.includes(config) && removed.some((check) => check.kind === kind)
      const atOnce = !config.paused && (config.cron === undefined || inherits)
      await upsertCheck(tx, {
        projectRef,
        name,
        kind,
        editedVersion,
        dueAt: atOnce ? now : nextRunAt(config, now),
        ...(config.paused && { promptDueAt: null, promptedAt: null }),
        ...(stored.get(name)?.kind !== kind && { kept: {}, pending: {} }),
      })
      if (stored.get(name)?.kind !== kind) await dropClaims(tx, { projectRef, name })
      await takeSubjects(tx, { projectRef, name }, knownSubjects(config))
    }
    await markPlanned(tx, projectRef, editedVersion)
  })
}

/** Each check's entry as text, by name. */
async function writtenChecks(
  { catalog }: Services,
  tx: Store,
  projectRef: string,
  version: number,
): Promise<Map<string, string>> {
  const row = await findConfig(tx, projectRef, version)
  const entries = ((row && catalog.open(row).checks) ?? []) as { name: string }[]
  return new Map(entries.map((entry) => [entry.name, JSON.stringify(entry)]))
}
