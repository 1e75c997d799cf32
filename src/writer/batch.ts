import type { Command, Effect } from '../model/command.ts'
import type { Issue } from '../model/issue.ts'
import type { EventRow } from '../store/events.ts'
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
  /** Also left out after a `wake`, and where a request took several commits. */
  issue?: Issue
  events?: EventRow[]
  refusal?: Refusal
}
