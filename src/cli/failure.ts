import { CommanderError } from 'commander'
import { AdvisorError } from '../client/index.ts'
import { describeFault, type Fault } from '../values/refusal.ts'
import { note, oneLine } from './terminal.ts'

export const EXIT = { failed: 1, usage: 2, unavailable: 3 } as const

/** Says that part of a command failed, and lets the rest go on. */
export function fail(message: string): void {
  note(`advisor: ${oneLine(message)}`)
  process.exitCode = EXIT.failed
}

/** Says why a command stopped, and gives its exit code. */
export function reportFailure(error: Error): number {
  // Commander has said it already.
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : EXIT.usage
  const faults: Fault[] = error instanceof AdvisorError ? error.errors : []
  if (faults.length > 1) for (const fault of faults) fail(describeFault(fault))
  else note(`advisor: ${error.message}`)
  if (!(error instanceof AdvisorError)) return EXIT.failed
  if (error.status === 0) note('Is the gateway running there? ADVISOR_URL or --url names another.')
  if (error.message.includes('another project')) note("Name the token's project with --project or ADVISOR_PROJECT.")
  return error.temporary ? EXIT.unavailable : EXIT.failed
}
