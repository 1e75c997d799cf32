import { readFileSync } from 'node:fs'
import { defineConfig } from 'vitest/config'

// The build imports these as text too (scripts/build.js).
// Vite would process any id that ends in .css as a stylesheet, so those ids get a suffix.
const textFiles = {
  name: 'text-files',
  enforce: 'pre',
  async resolveId(source, importer) {
    return source.endsWith('.css') ? `\0${(await this.resolve(source, importer)).id}.text` : undefined
  },
  load(id) {
    const path = /^\0(.*\.css)\.text$/.exec(id)?.[1] ?? /^.*\.(sql|browser\.js)$/.exec(id)?.[0]
    return path && `export default ${JSON.stringify(readFileSync(path, 'utf8'))}`
  },
}

const project = (test) => ({ plugins: [textFiles], test: { testTimeout: 120_000, hookTimeout: 180_000, ...test } })

// Files share a worker's modules, since loading and warming the gateway for each costs almost as much as its tests.
const isolate = false

// Thousands of ticks, which take twice as long on the embedded database.
const STORIES = 'test/api/simulation-findings.test.ts'

export default defineConfig({
  test: {
    maxWorkers: 2,
    globalSetup: 'test/support/build.ts',
    projects: [
      project({ name: 'unit', include: ['test/**/*.test.ts'], exclude: ['test/real/**', STORIES], isolate }),
      // The API tests again, on a Postgres server in place of the embedded one.
      project({
        name: 'postgres',
        include: ['test/api/**/*.test.ts'],
        globalSetup: 'test/support/shared-postgres.ts',
        isolate,
      }),
      project({ name: 'real', include: ['test/real/**/*.test.ts'] }),
    ],
  },
})
