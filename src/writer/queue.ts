import type { Command } from '../model/command.ts'
import { type Batch, type Part, partOf, type Result } from './batch.ts'

const BATCH_COMMANDS = 4096
/** Below this, round trips cost more than rows do, so a batch is not split, and shares its commit with other projects. */
const SMALL_BATCH = 128

export interface Request extends Batch {
  resolve(results: Result[]): void
  reject(error: unknown): void
}

/** The requests of one project that are committed together. */
export interface Turn {
  queue: Queue
  requests: Request[]
  part: Part
  /** Lets the project's next turn write. */
  end(): void
}

/** One project's requests, which are committed in order. One turn is in the database, and one may get ready behind it. */
export class Queue {
  private readonly waiting: Request[] = []
  private readonly taken: NonNullable<Part['behind']>[] = []
  /** How many commands are waiting. */
  size = 0

  constructor(readonly projectRef: string) {}

  add(request: Request): void {
    this.waiting.push(request)
    this.size += request.commands.length
  }

  get isWriting(): boolean {
    return this.taken.length > 0
  }

  get isEmpty(): boolean {
    return this.waiting.length + this.taken.length === 0
  }

  /** How its next turn could start now, if at all. A large one gains nothing by sharing, and would hold up the others. */
  get next(): 'shared' | 'alone' | undefined {
    const [first] = this.waiting
    if (!first || this.taken.length > 1) return undefined
    if (this.size >= SMALL_BATCH || first.snapshot) return 'alone'
    return this.taken.length === 0 ? 'shared' : undefined
  }

  take(): Turn {
    const [behind] = this.taken
    // If a large batch took all the rest, this process and Postgres would take turns to wait for each other.
    const requests = this.takeRequests(Math.max(SMALL_BATCH, (this.size + (behind?.part.commands.length ?? 0)) / 2))
    const commands = ([] as Command[]).concat(...requests.map((request) => request.commands))
    const part = partOf(this.projectRef, { commands, snapshot: requests[0]?.snapshot }, behind)
    let release: () => void
    const over = new Promise<void>((resolve) => {
      release = resolve
    })
    this.taken.push({ part, over })
    const end = (): void => {
      // Or under steady load each part would keep all those before it.
      part.behind = undefined
      this.taken.shift()
      release()
    }
    return { queue: this, requests, part, end }
  }

  /** Whole requests, oldest first. A snapshot goes alone, since it must see all that came before it. */
  private takeRequests(enough: number): Request[] {
    let count = 0
    let size = 0
    for (const { commands, snapshot } of this.waiting) {
      if (count > 0 && (snapshot || size + commands.length > BATCH_COMMANDS)) break
      count += 1
      size += commands.length
      if (snapshot || size >= enough) break
    }
    this.size -= size
    return this.waiting.splice(0, count)
  }
}
