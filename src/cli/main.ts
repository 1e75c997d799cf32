#!/usr/bin/env node
import { Command } from 'commander'
import { version } from '../../package.json'
import { addIndexCommand } from './index-advice.ts'
import { addLintCommand } from './lint.ts'
import { addServeCommand } from './serve.ts'

// Each command imports what it needs only when it runs, so that `--help` starts at once.
const program = new Command('advisor').description('Alerts in, durable issues, notifications out').version(version)
addServeCommand(program)
addIndexCommand(program)
addLintCommand(program)

program.parseAsync().catch((error: Error) => {
  console.error(`advisor: ${error.message}`)
  process.exitCode = 1
})
