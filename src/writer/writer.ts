import type { Command } from '../model/command.ts'
import type { Services } from '../services/services.ts'
import { mayBeOneItemsFault, mayBeOneProjectsFault } from '../store/faults.ts'
import type { LaneKey } from '../store/lanes.ts'
import { forSeveralProjects } from '../store/store.ts'
import { Refusal } from '../values/refusal.ts'
import { type Batch, commandsLeft, complete, isDone, type Part, partOf, type Result } from './batch.ts'
import { commitNewIssues } from './new-issues.ts'
import { commitInParts } from './parts.ts'
import { Queue, type Request, type Turn } from './queue.ts'
import { commitRepeats } from './repeats.ts'
import { commitTransitions, type TooLarge } from './transitions.ts'

const SHARED_COMMANDS = 512
/** A shared commit that takes longer, being large or waiting for a lock, lets the next one start beside it. */
const PATIENCE_MS = 10
/**
 * For each project. Past this, senders are told to come back, which bounds memory while the database is slow. An action
 * still gets in, since one that is passed on from the fleet would not come back.
 */
const WAITING_COMMANDS = 100_000

export type Submits = Pick<Writer, 'submit'>

/** Why a commit left commands unstored. */
type Trouble = TooLarge | { error: unknown } | undefined

/**
 * The only way that issues change. Each project has one batch in the database, and small batches of any number of
 * projects share a commit. Whatever arrives meanwhile shares the next, so batches grow with the load, and a lone request
 * waits for nothing.
 */
export class Writer {
  private readonly queues = new Map<string, Queue>()
  /** The projects that wait for a shared commit, oldest first. */
  private readonly ready = new Set<Queue>()
  /** The shared commit that the next one waits for. */
  private ahead: object | undefined

  constructor(
    private readonly services: Services,
    private readonly onDeliveries: (lane: LaneKey) => void,
  ) {}

  /** Resolves after the commit, with a result for each command and then for each issue a snapshot left out. */
  submit(projectRef: string, { commands, snapshot }: Batch): Promise<Result[]> {
    if (commands.length === 0 && !snapshot) return Promise.resolve([])
    const queue = this.queues.get(projectRef) ?? new Queue(projectRef)
    if (queue.size >= WAITING_COMMANDS && commands.some(({ kind }) => kind === 'report')) {
      return Promise.reject(new Refusal('unavailable', 'too many reports are waiting to be stored; try again shortly'))
    }
    this.queues.set(projectRef, queue)
    return new Promise((resolve, reject) => {
      queue.add({ commands, snapshot, resolve, reject })
      this.enlist(queue)
      this.share()
    })
  }

  /** Whether a batch of the project's is being committed just now. */
  isBusy(projectRef: string): boolean {
    return this.queues.has(projectRef)
  }

  private enlist(queue: Queue): void {
    while (queue.next === 'alone') {
      this.ready.delete(queue)
      void this.run([queue.take()])
    }
    if (queue.next === 'shared') this.ready.add(queue)
    if (queue.isEmpty && this.queues.get(queue.projectRef) === queue) this.queues.delete(queue.projectRef)
  }

  private share(): void {
    if (this.ready.size === 0 || this.ahead) return
    const turns: Turn[] = []
    let size = 0
    for (const queue of this.ready) {
      if (size >= SHARED_COMMANDS) break
      this.ready.delete(queue)
      size += queue.size
      turns.push(queue.take())
    }
    const pass = (): void => {
      clearTimeout(patience)
      if (this.ahead === turns) this.ahead = undefined
      this.share()
    }
    const patience = setTimeout(pass, PATIENCE_MS)
    this.ahead = turns
    void this.run(turns).then(pass)
  }

  /** Never throws. What could not be committed together goes on by itself, and holds up no other project. */
  private async run(turns: Turn[]): Promise<void> {
    const trouble = await this.commit(turns.map(({ part }) => part))
    for (const turn of turns) {
      if (isDone(turn.part)) this.finish(turn)
      else void this.recover(turn, trouble, turns.length > 1)
    }
  }

  /** Each step stores what it can, and leaves the rest to the next. Never throws. */
  private async commit(parts: readonly Part[]): Promise<Trouble> {
    // Even a step that is for one of the projects keeps the others waiting.
    const services =
      parts.length > 1 ? { ...this.services, store: forSeveralProjects(this.services.store) } : this.services
    const [first] = parts
    const before = first?.behind?.over
    let started = services.clock()
    // The wait for the batch ahead is already counted in that one's time.
    void before?.then(() => {
      started = services.clock()
    })
    try {
      if (!first?.snapshot && first?.seemsNew === undefined) await commitRepeats(services, parts)
      await commitNewIssues(services, parts)
      // Those two wait just before they write. Whatever they did, nothing goes on or ends ahead of its turn.
      await before
      const left = parts.filter((part) => !isDone(part))
      return left.length > 0 ? await commitTransitions(services, left) : undefined
    } catch (error) {
      await before
      return { error }
    } finally {
      services.metrics.record('advisor_write_seconds', (services.clock() - started) / 1000)
    }
  }

  /** Tries in ever smaller pieces: the project alone, each request alone, and a large request in parts. Never throws. */
  private async recover(turn: Turn, trouble: Trouble, wasShared: boolean): Promise<void> {
    const { requests, part } = turn
    part.seemsNew = false
    const alone = wasShared && (trouble === 'too large' || mayBeOneProjectsFault(trouble?.error))
    const left = alone ? await this.commit([part]) : trouble
    const separately = left !== 'too large' && requests.length > 1 && mayBeOneItemsFault(left?.error)
    let at = 0
    for (const request of isDone(part) ? [] : requests.splice(0)) {
      const results = part.results.slice(at, at + request.commands.length)
      const own: Part = { ...partOf(part.projectRef, request), seemsNew: false, results }
      at += results.length
      let last = separately ? await this.commit([own]) : left
      if (last === 'too large') last = await this.commitInParts(own).catch((error) => ({ error }))
      if (isDone(own)) this.answer([request], own)
      else request.reject(last?.error)
    }
    this.finish(turn)
  }

  private async commitInParts(part: Part): Promise<undefined> {
    const { projectRef, snapshot } = part
    const commit = async (commands: Command[]): Promise<Result[] | TooLarge> => {
      const piece: Part = { ...partOf(projectRef, { commands }), seemsNew: false }
      const trouble = await this.commit([piece])
      if (typeof trouble === 'object') throw trouble.error
      this.answer([], piece)
      return trouble ?? (piece.results as Result[])
    }
    complete(part, await commitInParts(this.services, projectRef, { commands: commandsLeft(part), snapshot }, commit))
  }

  private finish({ queue, requests, part, end }: Turn): void {
    end()
    if (!queue.isWriting) this.enlist(queue)
    this.share()
    // The next write goes out first. Postgres would be idle while these are answered, or a third batch is made ready.
    setImmediate(() => {
      this.answer(requests, part)
      this.enlist(queue)
      this.share()
    })
  }

  private answer(requests: Request[], { projectRef, lanes, results }: Part): void {
    for (const destination of lanes) this.onDeliveries({ projectRef, destination })
    let at = 0
    for (const { commands, snapshot, resolve } of requests) {
      resolve((snapshot ? results : results.slice(at, at + commands.length)) as Result[])
      at += commands.length
    }
  }
}
