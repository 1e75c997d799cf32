import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { onTestFinished } from 'vitest'

/** Removed when the test ends. */
export function tempFolder(folder: string = mkdtempSync(join(tmpdir(), 'advisor-test-'))): string {
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }))
  return folder
}
