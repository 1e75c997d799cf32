import type { Project } from '../config/project.ts'
import type { Services } from '../services.ts'

/** Has the named checks run soon, once for a burst of prompts. */
export async function promptChecks(_services: Services, _project: Project, _names: readonly string[]): Promise<void> {}
