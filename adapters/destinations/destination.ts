import type * as v from 'valibot'
import type { IssueEvent } from '../../src/model/event.ts'
import type { Notice } from '../../src/model/notice.ts'
import type { Transport } from '../../src/model/ports.ts'

/** What a destination remembers from one delivery to the next within an episode, such as a message id. No secrets. */
export type Thread = Record<string, string>

export interface Sending {
  transport: Transport
  now: number
  /** From the episode's latest delivered notice. */
  thread: Thread | null
}

/** What one attempt came to. `error` is stored and shown, so it holds no secret. */
export type Outcome =
  | { status: 'delivered'; thread?: Thread }
  | { status: 'retry'; error: string; retryAfterMs?: number }
  | { status: 'refused'; error: string }

/** A destination tries once and says what the reply means. The dispatcher owns retries and order. */
export interface DestinationAdapter<Entries extends v.ObjectEntries = v.ObjectEntries> {
  kind: string
  /** Its keys in the project document, beside `name` and `kind`. */
  options: Entries
  /** It holds an incident open until told otherwise, so it gets every end whatever a rule's `events` say. */
  holdsIncidents?: boolean
  /** Options that stay as they were at the episode's first delivery, even when the document changes. */
  pinned?: readonly string[]
  /** Whether an event between an episode's opening and its end is worth a message here. */
  wantsUpdate(event: IssueEvent, options: OptionsOf<Entries>): boolean
  /** A TransportError may be left to propagate: the dispatcher retries it. */
  send(notice: Notice, options: OptionsOf<Entries>, sending: Sending): Promise<Outcome>
}

export type OptionsOf<Entries extends v.ObjectEntries> = v.InferOutput<v.ObjectSchema<Entries, undefined>>

export function defineDestination<Entries extends v.ObjectEntries>(
  adapter: DestinationAdapter<Entries>,
): DestinationAdapter {
  return adapter as unknown as DestinationAdapter
}
