import type { Command } from '../model/command.ts'
import { digest } from '../model/digest.ts'
import type { Report } from '../model/report.ts'

function endsFoldedAlert(command: Command): command is Report {
  // `plain` comes first, since reading the finding of a known alert would parse it.
  return command.kind === 'report' && !command.plain && Object.keys(command.finding.member ?? {}).length > 0
}

/**
 * One post may end a label set and bring the next of the same issue, as when a pod is replaced. The issue must not
 * resolve in between, so such ends go last, unless their own label set comes again behind them.
 */
export function resolvesLast(commands: Command[]): Command[] {
  const ends = commands.filter(endsFoldedAlert)
  if (ends.length === 0) return commands
  const touched = new Set(ends.map(({ issueId }) => issueId))
  const latest = new Map<string, Command>()
  for (const command of commands) {
    if (command.kind !== 'report' || !touched.has(command.issueId)) continue
    const { member, sender, apart } = command.finding
    latest.set(`${command.issueId} ${digest([member, sender, apart])}`, command)
  }
  const moved = new Set<Command>([...latest.values()].filter(endsFoldedAlert))
  return [...commands.filter((command) => !moved.has(command)), ...moved]
}
