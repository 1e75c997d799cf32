import type { Item } from '../../adapters/sources/source.ts'
import type { Source } from '../config/sources.ts'
import type { Payload } from '../decode/payload.ts'
import type { Report } from '../model/report.ts'
import { cut } from '../values/text.ts'
import { cleanerFor } from './redact.ts'
import type { SlowClock } from './slow-clock.ts'
import type { SortedItems } from './sorting.ts'
import type { SourceHealth } from './source-health.ts'

const MAX_REASON_CHARS = 1000

interface Post {
  projectRef: string
  source: Source
  payload: Payload | undefined
  now: number
}

interface Read {
  items: readonly (Item | Report)[]
  sorted: SortedItems
  /** It was taken as a complete snapshot. */
  complete: boolean
  slow: SlowClock | undefined
}

/** The reason goes out to destinations, so it is cleaned as a reject's is. */
export function noteUnreadable(health: SourceHealth, { projectRef, source, payload, now }: Post, reason: string): void {
  const cause = cut(cleanerFor(payload)(reason), MAX_REASON_CHARS)
  const detail = `The posts are kept as rejects. The last error was: ${cause}`
  health.strike(projectRef, source.config.name, now, { kind: 'unreadable', detail })
}

/** Notes what a post that could be taken apart says of its source. An empty one says nothing, unless it is a snapshot. */
export function noteRead(health: SourceHealth, post: Post, { items, sorted, complete, slow }: Read): void {
  const { projectRef, source, now } = post
  const { name, filter } = source.config
  const failure = sorted.failures[0]
  if (failure && sorted.commands.length + sorted.pings.length === 0) noteUnreadable(health, post, failure.error)
  else if (complete || items.some((item) => !('keyless' in item))) health.sound(projectRef, name, now)
  if (filter) health.filtered(projectRef, source, items, now)
  if (slow?.detail)
    health.strike(projectRef, name, now, { kind: 'clock', detail: slow.detail, settlesAt: slow.settlesAt })
}
