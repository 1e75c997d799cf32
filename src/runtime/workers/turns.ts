/** Lets a few callers work at once for each key, and the rest in order of arrival. */
export class Turns {
  private readonly lines = new Map<string, { working: number; waiting: Set<() => void> }>()

  constructor(private readonly atOnce: number) {}

  /** Resolves to the function that ends the turn, or to undefined if none came in time. */
  take(key: string, patienceMs: number): Promise<(() => void) | undefined> {
    const line = this.lines.get(key) ?? { working: 0, waiting: new Set() }
    this.lines.set(key, line)
    const end = (): void => {
      const [next] = line.waiting
      if (next) next()
      else line.working -= 1
    }
    if (line.working < this.atOnce) {
      line.working += 1
      return Promise.resolve(end)
    }
    return new Promise((resolve) => {
      const leave = (turn?: () => void): void => {
        clearTimeout(timer)
        line.waiting.delete(begin)
        resolve(turn)
      }
      const begin = (): void => leave(end)
      const timer = setTimeout(() => leave(), patienceMs)
      line.waiting.add(begin)
    })
  }
}
