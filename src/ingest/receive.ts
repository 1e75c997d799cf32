import type { Project } from '../config/project.ts'
import type { Payload } from '../decode/payload.ts'
import { findingFault } from '../model/finding.ts'
import { describeFault, Refusal } from '../model/refusal.ts'
import { type Producer, type Report, reportOf } from '../model/report.ts'
import type { Services } from '../services.ts'
import { closeTally, emptyTally, type Tally } from './tally.ts'
import type { Writer } from './writer.ts'

/** Reads a payload with one of a project's sources and commits what it reports. A bad item never costs its batch. */
export async function receive(
  { writer, clock, metrics }: Services & { writer: Writer },
  project: Project,
  name: string,
  payload: Payload,
): Promise<Tally> {
  const source = project.sources.get(name)
  if (!source)
    throw new Refusal('not_found', `no such source; this project has ${[...project.sources.keys()].join(', ')}`)
  const { adapter, config } = source
  const now = clock()
  const { items, partial } = adapter.read(payload, config, { now, name })
  const scope = config.snapshot ? `source:${name}` : undefined
  const producer: Producer = {
    name,
    source: { kind: adapter.kind, ref: name },
    updateIntervalMs: config.update_interval,
    resolveAfterMs: config.resolve_after,
    scope,
  }

  const tally = emptyTally(items.length)
  const commands: Report[] = []
  items.forEach((item, index) => {
    if ('ignored' in item) tally.ignored += 1
    else if ('error' in item) tally.rejected.push({ index, error: item.error })
    else {
      const fault = findingFault(item.finding)
      if (fault) tally.rejected.push({ index, error: describeFault(fault) })
      else commands.push(reportOf(item.finding, producer, project, now))
    }
  })
  const complete = scope !== undefined && !partial && tally.rejected.length === 0
  const snapshot = complete ? { scopes: [scope], actor: name, observedAt: now } : undefined
  return closeTally(tally, await writer.submit(project.ref, { commands, snapshot }), metrics)
}
