import { hash } from 'node:crypto'

/** Numbers in [0, 1), the same for the same seed and name. */
export function seeded(seed: number, name: string): () => number {
  let drawn = 0
  return () => Number.parseInt(hash('md5', `${seed} ${name} ${drawn++}`).slice(0, 8), 16) / 2 ** 32
}

export function pick<T>(random: () => number, items: readonly T[]): T {
  return items[Math.floor(random() * items.length)] as T
}
