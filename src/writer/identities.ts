import type { Project } from '../config/project.ts'
import type { Command, Identity } from '../model/command.ts'
import type { Labels } from '../model/finding.ts'
import { fingerprintOf } from '../model/fingerprint.ts'
import { issueId } from '../model/identity.ts'
import type { Issue } from '../model/issue.ts'
import { reportOf } from '../model/report.ts'

type Held = Pick<Issue, 'holder' | 'labels' | 'source'>

/** Format 1 stored no holder, but its issues show their alert's name and their source. */
function holderOf({ holder, labels: { alertname }, source }: Held): Labels {
  if (holder) return holder
  return { ...(alertname && { alertname }), ...(source.kind === 'supabase' && source.ref && { source: source.ref }) }
}

/**
 * Whoever holds an identity keeps it, and a newcomer's fingerprint gains what sets it apart. `wanted` has the ids that
 * this looked for, so that the caller can read those that it had not and ask again.
 */
export function setApart(
  commands: readonly Command[],
  stored: ReadonlyMap<string, Held>,
  project: Project,
  now: number,
): { commands: Command[]; wanted: string[] } {
  const taken = new Map<string, Labels>()
  const wanted: string[] = []
  const holding = (id: string): Labels | undefined => {
    const issue = stored.get(id)
    return taken.get(id) ?? (issue && holderOf(issue))
  }

  function place(command: Command, identity: Identity | undefined): Command {
    const apart = identity?.apart
    if (!identity || !apart) return command
    const holder = holding(command.issueId)
    const clash = holder && Object.entries(apart).find(([name, value]) => (holder[name] ?? value) !== value)
    if (clash) {
      const fingerprint = [identity.fingerprint, fingerprintOf([clash])].filter((part) => part !== '').join()
      const id = issueId(project.ref, identity.type, fingerprint)
      wanted.push(id)
      // A source that was renamed can still end what it opened.
      const departed = clash[0] === 'source' && !project.sources.has(holder.source ?? '')
      if (!departed || holding(id)) {
        if (command.kind !== 'report') return place({ ...command, issueId: id }, { ...identity, fingerprint })
        const report = reportOf({ ...command.finding, fingerprint }, command.producer, project, now)
        return place({ ...report, apartFrom: command.issueId }, report.finding)
      }
    }
    if (command.kind === 'report' && command.finding.state !== 'resolved')
      taken.set(command.issueId, holder ? { ...holder, ...apart } : apart)
    return command
  }

  const placed = commands.map((command) =>
    place(command, command.kind === 'report' ? command.finding : command.identity),
  )
  return { commands: placed, wanted }
}
