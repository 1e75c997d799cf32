import type { Command } from '../model/command.ts'
import type { Services } from '../services/services.ts'
import { mayBeOneItemsFault } from '../store/faults.ts'
import type { LaneKey } from '../store/lanes.ts'
import { Refusal } from '../values/refusal.ts'
import type { Batch, Result } from './batch.ts'
import { commitInParts } from './parts.ts'
import { commitRepeats } from './repeats.ts'
import { HeldReplies } from './replies.ts'
import { commitTransitions, type TooLarge } from './transitions.ts'

const BATCH_COMMANDS = 4096
/** Below this, round trips cost more than rows do, so a batch is not split. */
const SMALL_BATCH = 128
/** For each project. Past this, senders are told to come back, which bounds memory while the database is slow. */
const WAITING_COMMANDS = 100_000

export type Submits = Pick<Writer, 'submit'>

interface Waiting extends Batch {
  resolve(results: Result[]): void
  reject(error: unknown): void
}

interface Queue {
  waiting: Waiting[]
  size: number
  replies: HeldReplies
}

/**
 * The only way that issues change. Each project has one batch in flight; whatever arrives meanwhile shares the next
 * commit. So batches grow with the load, and a lone request waits for nothing.
 */
export class Writer {
  private readonly queues = new Map<string, Queue>()

  constructor(
    private readonly services: Services,
    private readonly onDeliveries: (lane: LaneKey) => void,
  ) {}

  /** Resolves after the commit, with a result for each command and then for each issue a snapshot left out. */
  submit(projectRef: string, { commands, snapshot }: Batch): Promise<Result[]> {
    if (commands.length === 0 && !snapshot) return Promise.resolve([])
    const running = this.queues.get(projectRef)
    const queue = running ?? { waiting: [], size: 0, replies: new HeldReplies() }
    if (queue.size >= WAITING_COMMANDS) {
      return Promise.reject(new Refusal('unavailable', 'too many reports are waiting to be stored; try again shortly'))
    }
    return new Promise((resolve, reject) => {
      queue.waiting.push({ commands, snapshot, resolve, reject })
      queue.size += commands.length
      if (!running) void this.work(projectRef, queue)
    })
  }

  /** Whether a batch of the project's is being committed just now. */
  isBusy(projectRef: string): boolean {
    return this.queues.has(projectRef)
  }

  private async work(projectRef: string, queue: Queue): Promise<void> {
    this.queues.set(projectRef, queue)
    // Senders that were just answered are about to send again, so their share of the load is known.
    for (let answered = 0; queue.waiting.length > 0; ) {
      // If a large batch took all the rest, this process and Postgres would take turns to wait for each other.
      const batch = takeBatch(queue, Math.max(SMALL_BATCH, (queue.size + answered) / 2))
      answered = batch.reduce((sum, { commands }) => sum + commands.length, 0)
      await this.answer(projectRef, batch, queue)
    }
    queue.replies.release()
    this.queues.delete(projectRef)
  }

  private async answer(projectRef: string, batch: Waiting[], queue: Queue): Promise<void> {
    const { clock, metrics } = this.services
    const started = clock()
    try {
      const snapshot = batch[0]?.snapshot
      const commands = ([] as Command[]).concat(...batch.map((waiting) => waiting.commands))
      const repeats = snapshot ? [] : await commitRepeats(this.services, projectRef, commands)
      const rest = commands.filter((_, position) => !repeats[position])
      const changes = snapshot || rest.length > 0
      const others = changes ? await this.transitions(projectRef, { commands: rest, snapshot }, queue) : []
      if (others === 'too large') return await this.answerInParts(projectRef, batch, repeats, queue)
      const results = snapshot ? others : fillGaps(repeats, others)
      queue.replies.hold(() => reply(batch, results))
      // Repeats are one statement, which is sent before any new request is read.
      if (queue.waiting.length === 0 || rest.length * 2 < commands.length) queue.replies.release()
      metrics.record('advisor_write_seconds', (clock() - started) / 1000)
    } catch (error) {
      for (const waiting of batch) {
        if (batch.length > 1 && mayBeOneItemsFault(error)) await this.answer(projectRef, [waiting], queue)
        else waiting.reject(error)
      }
    }
  }

  /** Each request by itself, so that one that fails has no commands of another's to apply twice. Never throws. */
  private async answerInParts(
    projectRef: string,
    batch: Waiting[],
    repeats: (Result | undefined)[],
    queue: Queue,
  ): Promise<void> {
    const { clock, metrics } = this.services
    const commit = async (commands: Command[]): Promise<Result[] | TooLarge> => {
      const started = clock()
      const outcome = await this.transitions(projectRef, { commands }, queue)
      metrics.record('advisor_write_seconds', (clock() - started) / 1000)
      return outcome
    }
    let at = 0
    for (const { commands, snapshot, resolve, reject } of batch) {
      const known = commands.map(() => repeats[at++])
      const rest = commands.filter((_, position) => !known[position])
      await commitInParts(this.services, projectRef, { commands: rest, snapshot }, commit).then(
        (others) => resolve(snapshot ? others : fillGaps(known, others)),
        reject,
      )
    }
  }

  private async transitions(projectRef: string, batch: Batch, { replies }: Queue): Promise<Result[] | TooLarge> {
    const outcome = await commitTransitions(this.services, projectRef, batch, replies.release)
    if (outcome === 'too large') return outcome
    for (const lane of outcome.lanes) this.onDeliveries(lane)
    return outcome.results
  }
}

function fillGaps(repeats: (Result | undefined)[], others: Result[]): Result[] {
  let next = 0
  return repeats.map((result) => result ?? (others[next++] as Result))
}

function reply(batch: Waiting[], results: Result[]): void {
  let at = 0
  for (const { commands, snapshot, resolve } of batch) {
    resolve(snapshot ? results : results.slice(at, at + commands.length))
    at += commands.length
  }
}

/** Whole requests, oldest first. A snapshot goes alone, since it must see all that came before it. */
function takeBatch(queue: Queue, enough: number): Waiting[] {
  let count = 0
  let size = 0
  for (const { commands, snapshot } of queue.waiting) {
    if (count > 0 && (snapshot || size + commands.length > BATCH_COMMANDS)) break
    count += 1
    size += commands.length
    if (snapshot || size >= enough) break
  }
  queue.size -= size
  return queue.waiting.splice(0, count)
}
