import type { Command } from '../model/command.ts'
import { idBits } from '../model/identity.ts'
import type { Report } from '../model/report.ts'
import type { Services } from '../services/services.ts'
import { rewordIssues, touchIssues } from '../store/repeats.ts'
import { sizeOf, splitBySize } from '../values/size.ts'
import type { Part, Result } from './batch.ts'
import { guessChange } from './hints.ts'

const UNCHANGED: Result = { effect: 'unchanged' }
const UPDATED: Result = { effect: 'updated' }

/** Room for any batch's positions beside 32 bits of id, in one double. */
const POSITIONS = 2 ** 21

/** Reports for one statement, each with where its issue's commands begin in the sorted order. */
interface Candidates {
  reports: Report[]
  starts: number[]
}

/** Commits the commands that are only repeats, and leaves those that need the lifecycle. */
export async function commitRepeats({ store, clock }: Services, parts: readonly Part[]): Promise<void> {
  const commands = ([] as Command[]).concat(...parts.map((part) => part.commands))
  const owners = ([] as Part[]).concat(...parts.map((part) => Array<Part>(part.commands.length).fill(part)))
  const offsets = new Map<Part, number>()
  let offset = 0
  for (const part of parts) {
    offsets.set(part, offset)
    offset += part.commands.length
    part.seemsNew = true
  }
  // Sorting numbers is several times cheaper than sorting ids, and also brings each issue's commands together.
  const order = new Float64Array(commands.length)
  commands.forEach(({ issueId }, position) => {
    order[position] = (idBits(issueId, 0) >>> 0) * POSITIONS + position
  })
  order.sort()
  const prefixAt = (at: number): number => Math.floor((order[at] ?? -1) / POSITIONS)
  const positionAt = (at: number): number => (order[at] ?? 0) - prefixAt(at) * POSITIONS

  const ownerAt = (at: number): Part => owners[positionAt(at)] as Part
  const leave = (start: number): void => {
    for (let at = start; prefixAt(at) === prefixAt(start); at++) ownerAt(at).seemsNew = false
  }

  const same: Candidates = { reports: [], starts: [] }
  const reworded: Candidates = { reports: [], starts: [] }
  for (let start = 0, end = 1; start < order.length; start = end++) {
    let report = plainReport(commands[positionAt(start)])
    for (; prefixAt(end) === prefixAt(start); end++) report = report && superseding(commands[positionAt(end)], report)
    const guess = report && guessChange(report)
    if (guess === 'unknown') continue
    const into = guess === 'same' ? same : report && report.producer.updateIntervalMs > 0 && reworded
    if (!report || !into) leave(start)
    else {
      into.reports.push(report)
      into.starts.push(start)
    }
  }

  async function commit({ reports, starts }: Candidates, write: typeof touchIssues, first: Result): Promise<void> {
    if (reports.length === 0) return
    const refs = starts.map((start) => ownerAt(start).projectRef)
    const send = write(store, refs, reports, clock())
    await parts[0]?.behind?.over
    const applied = await send()
    for (const nth of applied) {
      const start = starts[nth] ?? 0
      const part = ownerAt(start)
      const offset = offsets.get(part) ?? 0
      for (let at = start; prefixAt(at) === prefixAt(start); at++)
        part.results[positionAt(at) - offset] = at === start ? first : UNCHANGED
    }
    if (applied.length === reports.length) return
    const done = new Set(applied)
    for (const [nth, start] of starts.entries()) if (!done.has(nth)) leave(start)
  }
  await commit(same, touchIssues, UNCHANGED)
  for (const { items } of splitBySize(reworded.reports, proseBytes))
    await commit({ reports: items, starts: reworded.starts.splice(0, items.length) }, rewordIssues, UPDATED)
}

function proseBytes({ prose: { title, detail, remediation, link, metadata } }: Report): number {
  return title.length + sizeOf(detail) + sizeOf(remediation) + sizeOf(link) + sizeOf(metadata)
}

function plainReport(command: Command | undefined): Report | undefined {
  return command?.kind === 'report' && command.plain ? command : undefined
}

/** The next command, if it can stand for the report before it too. Otherwise their order matters. */
function superseding(command: Command | undefined, previous: Report): Report | undefined {
  const next = plainReport(command)
  const alike =
    next?.issueId === previous.issueId &&
    next.shapeDigest === previous.shapeDigest &&
    next.proseDigest === previous.proseDigest &&
    next.observedAt === previous.observedAt &&
    next.claimKey === previous.claimKey
  return alike ? next : undefined
}
