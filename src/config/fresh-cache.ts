import type { Clock } from '../ports/ports.ts'

/** How long another process's change to a project or token can go unnoticed here. */
const FRESH_MS = 2000
const MAX_ENTRIES = 20_000

export function isFresh(readAt: number, now: number): boolean {
  return Math.abs(now - readAt) < FRESH_MS
}

/** Keeps look-ups for a moment, and shares one that is under way. Failures and misses are not kept. */
export class FreshCache<T> {
  private readonly entries = new Map<string, { at: number; value: Promise<T | undefined> }>()

  constructor(
    private readonly clock: Clock,
    private readonly load: (key: string) => Promise<T | undefined>,
  ) {}

  get(key: string): Promise<T | undefined> {
    const now = this.clock()
    const known = this.entries.get(key)
    if (known && isFresh(known.at, now)) return known.value
    const value = this.load(key)
    this.put(key, value, now)
    const drop = (): void => this.forget(key)
    value.then((found) => found ?? drop(), drop)
    return value
  }

  /** `at` is when its look-up began. */
  put(key: string, value: Promise<T | undefined>, at: number): void {
    if (this.entries.size >= MAX_ENTRIES) this.entries.clear()
    this.entries.set(key, { at, value })
  }

  forget(key: string): void {
    this.entries.delete(key)
  }

  clear(): void {
    this.entries.clear()
  }
}
