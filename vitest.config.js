import { defineConfig } from 'vitest/config'

// The build imports these as text too (scripts/build.js).
const textFiles = {
  name: 'text-files',
  enforce: 'pre',
  transform: (code, id) => (id.endsWith('.sql') ? `export default ${JSON.stringify(code)}` : undefined),
}

const project = (test) => ({ plugins: [textFiles], test: { testTimeout: 120_000, hookTimeout: 180_000, ...test } })

export default defineConfig({
  test: {
    maxWorkers: 2,
    globalSetup: 'test/support/build.ts',
    projects: [
      project({ name: 'unit', include: ['test/**/*.test.ts'], exclude: ['test/real/**'] }),
      // The API tests again, on a Postgres server in place of the embedded one.
      project({ name: 'postgres', include: ['test/api/**/*.test.ts'], globalSetup: 'test/support/shared-postgres.ts' }),
      project({ name: 'real', include: ['test/real/**/*.test.ts'] }),
    ],
  },
})
