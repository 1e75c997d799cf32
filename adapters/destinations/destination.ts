import type * as v from 'valibot'
import type { IssueEvent } from '../../src/model/event.ts'
import type { Smtp } from '../../src/model/mail.ts'
import type { Bundle, Notice } from '../../src/model/notice.ts'
import type { Transport } from '../../src/model/ports.ts'

/** What a destination remembers from one delivery to the next within an episode, such as a message id. No secrets. */
export type Thread = Record<string, string>

export interface Sending {
  transport: Transport
  smtp?: Smtp
  now: number
  /** From this delivery's last attempt if that gave one, else from the episode's latest notice that did. */
  thread: Thread | null
}

/** What one attempt came to. `error` is stored and shown, so it holds no secret. */
export type Outcome =
  | { status: 'delivered'; thread?: Thread }
  | { status: 'retry'; error: string; retryAfterMs?: number; thread?: Thread }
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
  /** Absent where every issue must arrive by itself, as in PagerDuty. */
  sendBundle?(bundle: Bundle, options: OptionsOf<Entries>, sending: Sending): Promise<Outcome>
  /** The vendor's pace, which is the default `rate_limit`. */
  pace?: { messages: number; perMs: number }
}

export type OptionsOf<Entries extends v.ObjectEntries> = v.InferOutput<v.ObjectSchema<Entries, undefined>>

export function defineDestination<Entries extends v.ObjectEntries>(
  adapter: DestinationAdapter<Entries>,
): DestinationAdapter {
  return adapter as unknown as DestinationAdapter
}
