import type { Command } from '../model/command.ts'
import { digest } from '../model/digest.ts'

/**
 * One request is one statement. Where it ends one folded label set and brings another, the issue must not resolve and
 * reopen between the two, so such resolves go last. What it says of any one label set stays in order.
 */
export function endsLast(commands: Command[]): Command[] {
  const ending = new Set(commands.filter(endsFolded).map(({ issueId }) => issueId))
  if (ending.size === 0) return commands
  const ordered: Command[] = []
  const waiting = new Map<string, Command[]>()
  for (const command of commands) {
    const member = command.kind === 'report' && ending.has(command.issueId) && digest([command.finding.member])
    const key = `${command.issueId} ${member}`
    const earlier = waiting.get(key) ?? []
    earlier.push(command)
    if (endsFolded(command)) waiting.set(key, earlier)
    else {
      waiting.delete(key)
      for (const each of earlier) ordered.push(each)
    }
  }
  return ordered.concat([...waiting.values()].flat())
}

/** `plain` comes first, since reading the finding of a known alert would parse it. */
function endsFolded(command: Command): boolean {
  if (command.kind !== 'report' || command.plain) return false
  const { state, member = {} } = command.finding
  return state === 'resolved' && Object.keys(member).length > 0
}
