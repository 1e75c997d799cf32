import * as v from 'valibot'
import type { Command } from '../model/command.ts'
import type { Clock } from '../ports/ports.ts'
import { SECOND } from '../values/duration.ts'
import { converted } from '../values/parse.ts'
import { Refusal } from '../values/refusal.ts'
import type { Batch, Result } from './batch.ts'
import type { Submits } from './writer.ts'

/** Reports a second, by project. */
export type IngestLimit = ReadonlyMap<string, number>

const EVERY_PROJECT = '*'
/** Senders report in bursts, so a quiet project saves up this much of its allowance. */
const BURST_SECONDS = 10

/** `5000` for each project, `noisy=100` for one, or several of these with commas between. */
export const IngestLimit = v.pipe(
  v.string(),
  converted((text: string): IngestLimit => {
    const limits = new Map<string, number>()
    for (const entry of text.split(',').filter((each) => each.trim())) {
      const [, ref = EVERY_PROJECT, rate] = /^\s*(?:([\w.-]+)\s*=\s*)?([1-9]\d{0,8})\s*$/.exec(entry) ?? []
      if (!rate) throw new Error(`must be reports a second, such as 5000 or 5000,noisy=100, and has "${entry.trim()}"`)
      if (limits.has(ref)) throw new Error(`has two limits for ${ref === EVERY_PROJECT ? 'every project' : ref}`)
      limits.set(ref, Number(rate))
    }
    return limits
  }),
)

export class OverLimit extends Refusal {
  constructor(rate: number) {
    super('unavailable', `the project is over its limit of ${rate} reports a second; try again shortly`)
  }
}

/** A person can always act on an issue, and a ping can always end a silence. */
function counts(command: Command): boolean {
  return command.kind === 'report' && command.producer.source.kind !== 'heartbeat'
}

/** The writer for requests, where a limit is set. */
export class LimitedWriter implements Submits {
  private readonly allowances = new Map<string, { left: number; at: number }>()

  constructor(
    private readonly writer: Submits,
    private readonly clock: Clock,
    private readonly limit: IngestLimit,
  ) {}

  submit(projectRef: string, batch: Batch): Promise<Result[]> {
    const rate = this.limit.get(projectRef) ?? this.limit.get(EVERY_PROJECT)
    const reports = rate ? batch.commands.reduce((sum, command) => sum + Number(counts(command)), 0) : 0
    if (rate && reports > 0 && !this.spend(projectRef, rate, reports)) return Promise.reject(new OverLimit(rate))
    return this.writer.submit(projectRef, batch)
  }

  /** A batch goes in whole while anything is left, and the debt is waited out: else a large one would never fit. */
  private spend(projectRef: string, rate: number, reports: number): boolean {
    const now = this.clock()
    const { left = Infinity, at = now } = this.allowances.get(projectRef) ?? {}
    const available = Math.min(rate * BURST_SECONDS, left + (Math.max(0, now - at) / SECOND) * rate)
    const admitted = available >= 1
    this.allowances.set(projectRef, { left: admitted ? available - reports : available, at: now })
    return admitted
  }
}
