import type { EventKind } from '../model/event.ts'
import type { Notice, Role } from '../model/notice.ts'
import type { Severity } from '../model/severity.ts'
import type { Group } from './grouping.ts'

/** Why something is not sent now. With `until`, that is when to decide again. */
export interface Hold {
  why: string
  until?: number
  /** It is a silence, an inhibitor or a window, whose end is worth a word in the message. */
  muted?: boolean
}

/** A destination that a rule has brought into an episode. Once told, it stays to the end, whatever becomes of the rule. */
export interface Recipient {
  destination: string
  rule: string
  /** The document version that brought it in, which still describes the destination if it is removed. */
  version: number
  /** The kinds of event that its rules asked for; absent means all. */
  events?: EventKind[]
  /** It believes that the issue is open: it was sent the opening, and not yet the end. */
  told: boolean
  /** The episode that it knows the issue by: an earlier one, if a resolve and a refire were kept from it. */
  episode: number
  /** When it last heard that the issue is open. */
  toldAt?: number
  /** The latest update that it has yet to be sent. */
  missed?: number
  /** It was told that the issue flaps, and not yet that it has settled. */
  flapping?: boolean
  /** The message of its group that it waits for. */
  flushAt?: number
  held?: Hold
}

/** Routing's memory of one issue. Stored with the issue, and changed only together with it. */
export interface Audience {
  episode: number
  /** What `after` counts from. It outlasts a resolve that was held back, unless an acknowledgement ends with that. */
  since: number
  acknowledged?: boolean
  /** The event that ended the episode. A refire before `carryUntil` goes on as if it had not happened. */
  end?: {
    seq: number
    at: number
    severity: Severity
    carryUntil: number
    /** It went to a destination that escalates or reminds, so the acknowledgement is over whatever others were spared. */
    endsAcknowledgement?: boolean
  }
  /** When it last opened and ended. Kept only where flapping is damped. */
  changes?: number[]
  flapping?: boolean
  listeners: Recipient[]
}

export interface Send {
  role: Role
  /** The event to send it with, where that is not the one being routed. */
  eventSeq?: number
  note?: Notice['note']
  group?: Group
}

/** Why one destination was, or was not, sent something. */
export type Decision = { destination: string; rule: string } & (
  | (Send & { version: number; episode: number; held?: undefined })
  | { held: string }
)

/** What an event keeps of a decision. One to send needs no more, since its delivery says the rest. */
export type RecordedDecision = { destination: string; rule: string; held?: string }

/** Whether a destination still holds the issue open under this episode's number. */
export function isToldOf(audience: Audience | null, destination: string, episode: number): boolean {
  return (
    audience?.listeners.some((each) => each.told && each.destination === destination && each.episode === episode) ??
    false
  )
}
