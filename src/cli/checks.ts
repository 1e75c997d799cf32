import type { Command } from 'commander'
import type { Check, CheckRun } from '../client/index.ts'
import { fail } from './failure.ts'
import { type ListOptions, listCommand, remote, showList } from './remote.ts'
import { age, oneLine } from './terminal.ts'

export function addCheckCommands(program: Command): void {
  const checks = program.command('checks').description('list checks, or run one now')

  remote<ListOptions>(listCommand(checks, 'list checks with their last runs'), (call) =>
    showList<Check>(call, call.client.checks.list, {
      NAME: (check) => check.name,
      KIND: (check) => check.kind,
      SCHEDULE: (check) => (check.paused ? 'paused' : (check.every ?? check.cron)),
      'LAST RUN': ({ last_run }) => last_run && `${age(last_run.started_at)} ago`,
      OUTCOME: (check) => (check.running ? 'running' : check.last_run?.outcome),
      FINDINGS: (check) => check.last_run?.findings,
      ERROR: (check) => check.last_run?.error,
    }),
  )

  const run = checks.command('run <name>').description('run a check now; exits 1 if it could not complete')
  remote(run, async ({ client, args: [name = ''], show }) => {
    const outcome = await client.checks.run(name)
    show(outcome, describeRun(outcome))
    if (!outcome.ok) fail(`${name}: ${outcome.error ?? outcome.outcome}`)
  })
}

function describeRun({ check, outcome, duration_ms, findings, created, updated, resolved, parts }: CheckRun): string {
  return [
    `${check}: ${outcome} in ${duration_ms} ms; ${findings} found, ${created} created, ${updated} updated, ${resolved} resolved`,
    ...parts.filter((part) => part.reason).map((part) => oneLine(`  ${part.name}: ${part.outcome}: ${part.reason}`)),
  ].join('\n')
}
