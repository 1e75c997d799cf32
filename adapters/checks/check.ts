import type postgres from 'postgres'
import type * as v from 'valibot'
import type { Finding } from '../../src/model/finding.ts'
import type { Issue } from '../../src/model/issue.ts'
import type { Transport } from '../../src/ports/ports.ts'
import type { Fault } from '../../src/values/refusal.ts'
import type { PartOutcome } from './run-record.ts'

/** One connection to a user's database, under the egress guard. Whoever opens it ends it. */
export type OpenPostgres = (url: string) => Promise<postgres.Sql>

/** An issue that this check reported before and that is still firing, under the fingerprint that the check gave. */
export type Earlier = Pick<Issue, 'type' | 'fingerprint' | 'state' | 'metadata' | 'firstSeen' | 'openedAt'>

export interface Running {
  /** The check's name in the project document. */
  name: string
  now: number
  /** For the whole run. The runner gives up after it, and ends any connection that is still open. */
  timeoutMs: number
  /** A part with more findings than this is cut short, and so is partial. */
  maxRows: number
  transport: Transport
  openPostgres: OpenPostgres
  earlier(): Promise<Earlier[]>
  /** What the last run returned as `memory`. */
  memory: unknown
}

/** A piece of a run that succeeds or fails by itself, such as one lint. Only a complete part resolves what it left out. */
export interface Part {
  /** Unique within the check; '' when it has only one. */
  name: string
  outcome: PartOutcome
  findings: Finding[]
  /** Why it is not complete. Stored and shown, so it holds no secret. */
  reason?: string
  /** It does not apply because the data that it judges is missing, and someone should hear of that. */
  noData?: true
}

export interface Run {
  /** Every part that is switched on. One that goes missing when the check is edited has its issues resolved. */
  parts: Part[]
  /** Small JSON to keep for the next run. */
  memory?: unknown
}

type Options<Entries extends v.ObjectEntries> = v.InferOutput<v.ObjectSchema<Entries, undefined>>

/** Asks another system and returns findings. The runner owns the schedule, the snapshot and what failure means. */
export interface CheckAdapter<Entries extends v.ObjectEntries = v.ObjectEntries> {
  kind: string
  /** The `source.kind` of its issues, where that is not its own kind. */
  sourceKind?: string
  /** Its own keys in the project document. */
  options: Entries
  /** Defaults for the options that every check has, as they would be written in the document. */
  defaults: { every: string; timeout: string }
  /** What is wrong with options that are each valid by themselves. */
  faults?(options: Options<Entries>): Iterable<Fault>
  /**
   * For a kind whose types the user chooses: those that are known before a run. Such checks claim bare fingerprints
   * type by type. The others claim them for their whole kind.
   */
  chosenTypes?(options: Options<Entries>): string[]
  /** A throw fails the whole run. Its message is stored and shown, so it holds no secret. */
  run(options: Options<Entries>, running: Running): Promise<Run>
}

export function defineCheck<Entries extends v.ObjectEntries>(adapter: CheckAdapter<Entries>): CheckAdapter {
  return adapter as unknown as CheckAdapter
}
