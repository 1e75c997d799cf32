import type { EventKind } from '../model/event.ts'
import type { Role } from '../model/notice.ts'

/** A destination that a rule has brought into an episode. It stays to the end, whatever becomes of the rule. */
export interface Listener {
  destination: string
  rule: string
  /** The document version that brought it in, which still describes the destination if it is removed. */
  version: number
  /** The kinds of event that its rules asked for; absent means all. */
  events?: EventKind[]
  /** It was sent the opening. */
  told: boolean
}

/** Routing's memory of one issue. Stored with the issue, and changed only together with it. */
export interface Audience {
  episode: number
  ended: boolean
  listeners: Listener[]
}

/** Why one destination was, or was not, sent something. */
export type Decision = { destination: string; rule: string } & (
  | { role: Role; version: number; held?: undefined }
  | { held: string }
)
