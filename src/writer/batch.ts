import type { Command, Effect } from '../model/command.ts'
import type { Issue } from '../model/issue.ts'
import type { EventRow } from '../store/events.ts'
import type { ProjectRow } from '../store/projects.ts'
import type { Refusal } from '../values/refusal.ts'

/** Says that the batch's reports are all that is firing in these scopes. */
export interface Snapshot {
  scopes: string[]
  actor: string
  observedAt: number
}

/** What one request or run asks for. Its commands are applied in order. */
export interface Batch {
  commands: Command[]
  snapshot?: Snapshot
}

/** What came of one command. A plain repeat gives only its effect, since its issue is never read. */
export interface Result {
  effect: Effect
  /** The issue that it reached, which for a report may be another than the one that it named. */
  issueId?: string
  /** After a person's action, unless its request took several commits. A batch's every state would not fit. */
  issue?: Issue
  events?: EventRow[]
  refusal?: Refusal
}

/** One project's share of a commit. Each step of the writer gives the results of the commands that it has stored. */
export interface Part extends Batch {
  projectRef: string
  /** By command, and then for each issue that a snapshot left out. */
  results: (Result | undefined)[]
  /** The destinations that have new deliveries. */
  lanes: ReadonlySet<string>
  /** Its commands that are left are all firing reports of issues that this process has not heard of. */
  seemsNew?: boolean
  /** The project's row as this part is expected to leave it. */
  leaves?: ProjectRow
  /** The project's batch that is being committed. This one is made ready meanwhile, and sends nothing until that is over. */
  behind?: { part: Part; over: Promise<void> }
}

const NO_LANES: ReadonlySet<string> = new Set()

export function partOf(projectRef: string, { commands, snapshot }: Batch, behind?: Part['behind']): Part {
  const results = Array(commands.length).fill(undefined)
  return { projectRef, commands, snapshot, results, lanes: NO_LANES, seemsNew: undefined, leaves: undefined, behind }
}

export function commandsLeft({ commands, results }: Part): Command[] {
  return commands.filter((_, position) => !results[position])
}

export function isDone({ results, snapshot }: Part): boolean {
  return !snapshot && !results.includes(undefined)
}

/** Takes the results of the commands that were left. */
export function complete(part: Part, results: Result[]): void {
  let next = 0
  part.results = part.snapshot ? results : part.results.map((result) => result ?? results[next++])
  part.snapshot = undefined
}
