import type postgres from 'postgres'
import type { Earlier, Part, Run } from '../../adapters/checks/check.ts'
import { adapterOf, type CheckConfig } from '../config/checks.ts'
import { findingFault } from '../model/finding.ts'
import type { Services } from '../services/services.ts'
import { firingIssues } from '../store/check-issues.ts'
import type { CheckRow } from '../store/checks.ts'
import { formatDuration, SECOND } from '../values/duration.ts'
import { describeFault } from '../values/refusal.ts'
import { scrub } from '../values/scrub.ts'
import { cut, storable } from '../values/text.ts'
import { secretsOf } from './secrets.ts'
import { takePrefixes } from './subjects.ts'

/** Lets a check that keeps to its own deadline say what it was waiting for, and hand in the parts it finished. */
const GRACE_MS = SECOND
const MAX_REASON_CHARS = 1000

/** Runs a check's adapter within its limits. Never throws: a run that fails as a whole is one failed part. */
export async function ask(
  services: Services,
  config: CheckConfig,
  row: CheckRow,
  now: number,
  stopping?: AbortSignal,
): Promise<Run> {
  const connections: postgres.Sql[] = []
  let over = false
  let timer: ReturnType<typeof setTimeout> | undefined
  let giveUp = (): void => {}
  const deadline = new Promise<never>((_, reject) => {
    giveUp = () => reject(new Error('the gateway is stopping'))
    const limit = config.timeout < SECOND ? `${config.timeout}ms` : formatDuration(config.timeout)
    timer = setTimeout(() => reject(new Error(`timed out after ${limit}`)), config.timeout + GRACE_MS)
  })
  stopping?.addEventListener('abort', giveUp)
  if (stopping?.aborted) giveUp()
  const endAll = (): Promise<unknown> => Promise.allSettled(connections.map((sql) => sql.end({ timeout: 0 })))

  async function openPostgres(url: string): Promise<postgres.Sql> {
    const sql = await services.openPostgres(url)
    connections.push(sql)
    if (over) await endAll()
    return sql
  }

  let run: Run
  try {
    const { name, timeout: timeoutMs, max_rows: maxRows } = config
    const { transport } = services
    const earlier = (): Promise<Earlier[]> => earlierIssues(services, config, row)
    const running = { name, now, timeoutMs, maxRows, transport, openPostgres, earlier, memory: row.kept.memory }
    run = await Promise.race([deadline, adapterOf(config).run(config, running)])
  } catch (error) {
    const reason = describe(error)
    run = { parts: [{ name: '', outcome: 'failed', findings: [], reason }], memory: row.kept.memory }
  } finally {
    over = true
    clearTimeout(timer)
    stopping?.removeEventListener('abort', giveUp)
    await endAll()
  }
  const secrets = secretsOf(config)
  const parts = run.parts.map((given) => {
    const { name, reason, ...rest } = withinLimits(given, config.max_rows)
    return { ...rest, name: storable(name), reason: reason && cut(scrub(reason, secrets), MAX_REASON_CHARS) }
  })
  return { parts, memory: run.memory }
}

function describe(error: unknown): string {
  // A host with several addresses fails with one error for each, and no message of its own.
  if (error instanceof AggregateError) return error.errors.map(describe).join('; ')
  return error instanceof Error ? error.message : String(error)
}

function withinLimits(part: Part, maxRows: number): Part {
  const findings = part.findings.slice(0, maxRows).filter((finding) => !findingFault(finding))
  if (findings.length === part.findings.length) return part
  if (part.outcome !== 'complete') return { ...part, findings }
  const fault = part.findings.map(findingFault).find(Boolean)
  const reason = fault ? `a finding was left out: ${describeFault(fault)}` : `more than ${maxRows} findings (max_rows)`
  return { ...part, findings, outcome: 'partial', reason }
}

async function earlierIssues({ store }: Services, config: CheckConfig, row: CheckRow): Promise<Earlier[]> {
  const issues = await firingIssues(store, row)
  const types = issues.map(({ type }) => type)
  const prefixOf = await takePrefixes(store, row.projectRef, config, types)
  return issues
    .filter(({ type, fingerprint }) => fingerprint.startsWith(prefixOf(type)))
    .map((issue) => ({ ...issue, fingerprint: issue.fingerprint.slice(prefixOf(issue.type).length) }))
}
