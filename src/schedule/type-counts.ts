import type { Job } from '../services/job.ts'
import type { Services } from '../services/services.ts'
import type { Store } from '../store/store.ts'
import { countTypes, uncountedProjects } from '../store/type-counts.ts'
import { SECOND } from '../values/duration.ts'

const PROJECTS_A_STEP = 200
/** Fewer are left for whoever asks for the summary, so a gateway with a few projects counts nothing in between. */
const WORTH_A_STEP = 20

/** Counts the next projects that have changed. Resolves to where to go on from, or to '' at the end. */
export async function countChanged(store: Store, after = '', atLeast = 1): Promise<string> {
  const projects = await uncountedProjects(store, after, PROJECTS_A_STEP)
  if (projects.length >= atLeast) await countTypes(store, projects)
  return projects[PROJECTS_A_STEP - 1]?.ref ?? ''
}

/** Goes round the projects, and pauses after each round. A busy fleet always has some that have changed again. */
export function typeCountJob({ store }: Services): Job {
  let after = ''
  async function run(): Promise<boolean> {
    after = await countChanged(store, after, WORTH_A_STEP)
    return after !== ''
  }
  return { name: 'type-counts', role: 'dispatch', everyMs: 2 * SECOND, unhurried: true, run }
}
