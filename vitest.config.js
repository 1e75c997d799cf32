import { defineConfig } from 'vitest/config'

// The build imports these as text too (scripts/build.js).
const textFiles = {
  name: 'text-files',
  enforce: 'pre',
  transform: (code, id) => (id.endsWith('.sql') ? `export default ${JSON.stringify(code)}` : undefined),
}

const project = (name, include, exclude = []) => ({
  plugins: [textFiles],
  test: { name, include, exclude, testTimeout: 120_000, hookTimeout: 180_000 },
})

export default defineConfig({
  test: {
    maxWorkers: 2,
    projects: [project('unit', ['test/**/*.test.ts'], ['test/real/**']), project('real', ['test/real/**/*.test.ts'])],
  },
})
