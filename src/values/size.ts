import { PORTION_BYTES } from './limits.ts'

/** What a key or an element costs beside its text, so that many tiny values do not pass for small. */
const ENTRY_BYTES = 16

/** Roughly the bytes of plain data, in memory or as JSON. It reads no text, so it is far cheaper than serializing. */
export function sizeOf(value: unknown): number {
  if (typeof value === 'string') return value.length
  if (typeof value !== 'object' || value === null) return 0
  let size = ENTRY_BYTES
  if (Array.isArray(value)) for (const item of value) size += ENTRY_BYTES + sizeOf(item)
  else for (const key in value) size += ENTRY_BYTES + key.length + sizeOf((value as Record<string, unknown>)[key])
  return size
}

/** In order, as parts of at most a portion each. An item that is larger makes a part of its own. */
export function splitBySize<T>(items: readonly T[], measure: (item: T) => number): { items: T[]; bytes: number }[] {
  const parts: { items: T[]; bytes: number }[] = []
  for (const item of items) {
    const bytes = measure(item)
    const last = parts.at(-1)
    if (last && last.bytes + bytes <= PORTION_BYTES) {
      last.items.push(item)
      last.bytes += bytes
    } else parts.push({ items: [item], bytes })
  }
  return parts
}
