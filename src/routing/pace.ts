import * as v from 'valibot'
import { PositiveDuration } from '../values/duration.ts'

const Limit = v.strictObject({
  messages: v.pipe(v.number(), v.integer(), v.minValue(1), v.maxValue(10_000)),
  per: PositiveDuration,
})
const Off = v.union([v.literal(false), v.literal('off')], 'must be false, or an object with "messages" and "per"')

export const RateLimit = v.lazy((input) =>
  input === undefined ? v.union([Limit, Off]) : typeof input === 'object' ? Limit : Off,
)
export type RateLimit = v.InferOutput<typeof RateLimit>

/** At most this many messages in any span of this length. */
export interface Pace {
  messages: number
  perMs: number
}

/** When messages went out lately, and how many each time. Oldest first. */
export type Spent = [at: number, messages: number][]

export function allowance({ messages, perMs }: Pace, spent: Spent, now: number): { recent: Spent; left: number } {
  const recent = spent.filter(([at]) => at > now - perMs)
  return {
    recent,
    left: Math.max(
      0,
      recent.reduce((left, [, count]) => left - count, messages),
    ),
  }
}

export const MOST_BUNDLED = 1000
/** How many messages of a storm go by themselves, ahead of its summary. */
export const LEADING_MESSAGES = 3

/** Deliveries that go as one message. */
export interface Packed<T> {
  kind: 'group' | 'summary'
  items: T[]
}

/** Of the issues in one message, unless it has only one. */
export const MESSAGE_BYTES = 4 * 1024 * 1024

export interface Packable {
  groupKey?: string | null
  bytes?: number
  /** It shares no message. */
  alone?: boolean
  /** Its message must stay as it is, so it joins no summary. */
  fixed?: boolean
}

/** Makes at most `allowed` messages of what is due, which comes most urgent first. What is left out stays due. */
export function pack<T extends Packable>(due: readonly T[], allowed: number, bundles: boolean): Packed<T>[] {
  const messages: Packed<T>[] = []
  const groups = new Map<string, Filling<T>>()
  for (const item of due) {
    const key = bundles && !item.alone && item.groupKey
    if (key && groups.get(key)?.add(item)) continue
    const group = new Filling<T>()
    group.add(item)
    messages.push({ kind: 'group', items: group.items })
    if (key) groups.set(key, group)
  }
  if (messages.length <= allowed || allowed === 0 || !bundles) return messages.slice(0, allowed)
  const rest = messages.splice(Math.min(allowed - 1, LEADING_MESSAGES))
  const staysApart = ({ items }: Packed<T>): boolean => items.some(({ alone, fixed }) => alone || fixed)
  // With one turn at a time, a summary of newer and lesser things would take it for as long as any came.
  if (messages.length === 0 && rest[0] && staysApart(rest[0])) return [rest[0]]
  const summary = new Filling<T>()
  for (const { items } of rest.filter((packed) => !staysApart(packed))) for (const item of items) summary.add(item)
  if (summary.items.length > 0) messages.push({ kind: 'summary', items: summary.items })
  return [...messages, ...rest.filter(staysApart)].slice(0, allowed)
}

/** A message that takes items until it is full. */
class Filling<T extends Packable> {
  readonly items: T[] = []
  private bytes = 0

  add(item: T): boolean {
    const bytes = this.bytes + (item.bytes ?? 0)
    if (this.items.length >= MOST_BUNDLED || (this.items.length > 0 && bytes > MESSAGE_BYTES)) return false
    this.items.push(item)
    this.bytes = bytes
    return true
  }
}

/** How many messages a lane that never fails would make of these deliveries, which come in order of time. */
export function countMessages<T extends { at: number; rank: number; groupKey?: string }>(
  deliveries: readonly T[],
  pace: Pace | undefined,
  bundles: boolean,
): number {
  if (!bundles) return deliveries.length
  let count = 0
  let spent: Spent = []
  let due: T[] = []
  let next = 0
  for (let now = deliveries[0]?.at; now !== undefined; ) {
    while (next < deliveries.length && (deliveries[next] as T).at <= now) due.push(deliveries[next++] as T)
    const { recent, left } = pace ? allowance(pace, spent, now) : { recent: [], left: Infinity }
    const messages = pack(
      due.sort((a, b) => a.rank - b.rank),
      left,
      true,
    )
    const packed = new Set(messages.flatMap(({ items }) => items))
    due = due.filter((item) => !packed.has(item))
    count += messages.length
    spent = messages.length > 0 ? [...recent, [now, messages.length]] : recent
    if (due.length === 0) now = deliveries[next]?.at
    else if (left === 0) now = (spent[0]?.[0] ?? now) + (pace?.perMs ?? 0)
  }
  return count
}
