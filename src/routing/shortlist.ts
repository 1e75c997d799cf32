import type { Matcher } from './matchers.ts'

/** Something that must hold for an item to match: a field is one of these values, or starts with one of them. */
export interface Clue {
  field: string
  values: readonly string[]
  prefix: boolean
}

const LITERAL = /^[\w /:@=,-]*/

/** The clue in a matcher, if it has one. A regex has one when each of its alternatives starts with plain text. */
export function matcherClues({ operator, value }: Matcher, field: string): Clue[] {
  if (operator === '=') return [{ field, values: [value], prefix: false }]
  if (operator !== '=~' || (value.includes('|') && /[([\\]/.test(value))) return []
  const values = value.split('|').map((branch) => {
    const head = LITERAL.exec(branch)?.[0] ?? ''
    return /[*?{\\(]/.test(branch[head.length] ?? '') ? head.slice(0, -1) : head
  })
  return values.includes('') ? [] : [{ field, values, prefix: true }]
}

interface Shelf {
  field: string
  /** Of the prefixes kept here; absent for whole values. */
  length: number | undefined
  positions: Map<string, number[]>
}

/** Finds the few of many items that could match, so that a thousand rules or silences cost about as much as ten. */
export class Shortlist<T> {
  private readonly shelves = new Map<string, Shelf>()
  private readonly clueless: number[] = []

  constructor(
    private readonly items: readonly T[],
    cluesOf: (item: T) => Clue[],
  ) {
    const clues = items.map(cluesOf)
    const uses = new Map<string, number>()
    const keys = ({ field, values }: Clue): string[] => values.map((value) => `${field}=${value}`)
    for (const key of clues.flat().flatMap(keys)) uses.set(key, (uses.get(key) ?? 0) + 1)
    const crowding = (clue: Clue): number => keys(clue).reduce((most, key) => Math.max(most, uses.get(key) ?? 0), 0)
    for (const [position, own] of clues.entries()) {
      const [rarest] = own.sort((a, b) => crowding(a) - crowding(b))
      if (rarest) this.shelve(position, rarest)
      else this.clueless.push(position)
    }
  }

  /** The items that may match, in their original order. */
  find(read: (field: string) => string): T[] {
    let found = this.clueless
    let mixed = false
    for (const { field, length, positions } of this.shelves.values()) {
      const more = positions.get(read(field).slice(0, length))
      if (!more) continue
      mixed = found.length > 0
      found = mixed ? found.concat(more) : more
    }
    if (mixed) found = [...new Set(found)].sort((a, b) => a - b)
    return found.map((position) => this.items[position] as T)
  }

  private shelve(position: number, { field, values, prefix }: Clue): void {
    for (const value of new Set(values)) {
      const length = prefix ? value.length : undefined
      const name = `${length} ${field}`
      const shelf = this.shelves.get(name) ?? { field, length, positions: new Map<string, number[]>() }
      this.shelves.set(name, shelf)
      if (!shelf.positions.get(value)?.push(position)) shelf.positions.set(value, [position])
    }
  }
}
