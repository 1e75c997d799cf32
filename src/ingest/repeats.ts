import type { Command } from '../model/command.ts'
import type { Report } from '../model/report.ts'
import type { Services } from '../services.ts'
import { rewordIssues, touchIssues } from '../store/repeats.ts'
import type { Hints } from './hints.ts'
import type { Result } from './submission.ts'

const UNCHANGED: Result = { effect: 'unchanged' }
const UPDATED: Result = { effect: 'updated' }

/** One issue's reports in a batch, when the last can stand for them all. */
interface Run {
  report: Report
  positions: number[]
}

/** Commits the commands that are only repeats. The result has a gap wherever a command still needs the lifecycle. */
export async function commitRepeats(
  { store, clock }: Services,
  hints: Hints,
  projectRef: string,
  commands: readonly Command[],
): Promise<(Result | undefined)[]> {
  const same: Run[] = []
  const reworded: Run[] = []
  for (const run of runsOf(commands)) {
    if (!run) continue
    const guess = hints.swap(run.report)
    if (guess === 'same') same.push(run)
    else if (guess === 'reworded' && run.report.producer.updateIntervalMs > 0) reworded.push(run)
  }

  const results = new Array<Result | undefined>(commands.length).fill(undefined)
  const commit = async (runs: Run[], write: typeof touchIssues, first: Result): Promise<void> => {
    if (runs.length === 0) return
    runs.sort((a, b) => (a.report.issueId < b.report.issueId ? -1 : 1))
    const applied = await write(
      store,
      projectRef,
      runs.map((run) => run.report),
      clock(),
    )
    for (const at of applied) {
      runs[at]?.positions.forEach((position, nth) => {
        results[position] = nth === 0 ? first : UNCHANGED
      })
    }
  }
  await commit(same, touchIssues, UNCHANGED)
  await commit(reworded, rewordIssues, UPDATED)
  return results
}

/** For each issue, its run, or null if the order of its commands could matter. */
function runsOf(commands: readonly Command[]): Iterable<Run | null> {
  const runs = new Map<string, Run | null>()
  commands.forEach((command, position) => {
    const run = runs.get(command.issueId)
    if (command.kind !== 'report' || !command.plain) {
      runs.set(command.issueId, null)
    } else if (run === undefined) {
      runs.set(command.issueId, { report: command, positions: [position] })
    } else if (run && supersedes(command, run.report)) {
      run.report = command
      run.positions.push(position)
    } else {
      runs.set(command.issueId, null)
    }
  })
  return runs.values()
}

function supersedes(next: Report, previous: Report): boolean {
  return (
    next.shapeDigest === previous.shapeDigest &&
    next.proseDigest === previous.proseDigest &&
    next.observedAt === previous.observedAt &&
    next.startedAt === previous.startedAt
  )
}
