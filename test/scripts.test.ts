import { spawnSync } from 'node:child_process'
import { expect, test } from 'vitest'

// Outside Vitest and the build, nothing can import the `.sql` and `.css` files.
test.each([
  ['chaos/run.ts', '--help', '--sabotage'],
  ['simulation/run.ts', '--help', '--without'],
  ['bench/run.ts', 'none', 'The suites are: ingest'],
])('%s loads as its npm script runs it', (file, argument, words) => {
  const { stdout, stderr } = spawnSync(process.execPath, ['--import', 'tsx', file, argument], { encoding: 'utf8' })
  expect(stdout + stderr).toContain(words)
})
