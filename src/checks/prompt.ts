import type { Project } from '../config/project.ts'
import type { Services } from '../services/services.ts'
import { markPrompted } from '../store/checks.ts'
import { ensurePlanned } from './plan.ts'

/** Prompts that never let up still get a run after this many debounce periods. */
const LONGEST_WAIT = 12

/** Has the named checks run soon, once for a burst of prompts. */
export async function promptChecks(services: Services, project: Project, names: readonly string[]): Promise<void> {
  const prompted = project.document.checks.filter(({ name, paused }) => !paused && names.includes(name))
  if (prompted.length === 0) return
  await ensurePlanned(services, project.ref)
  const now = services.clock()
  for (const { name, debounce } of prompted) {
    const timing = { now, quietMs: debounce, longestMs: debounce * LONGEST_WAIT }
    await markPrompted(services.store, { projectRef: project.ref, name }, timing)
  }
}
