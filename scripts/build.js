import { execFile } from 'node:child_process'
import { rmSync } from 'node:fs'
import { promisify } from 'node:util'
import { build } from 'esbuild'

rmSync('dist', { recursive: true, force: true })
const shared = { bundle: true, format: 'esm', logLevel: 'warning' }
await Promise.all([
  build({
    ...shared,
    entryPoints: { advisor: 'src/cli/main.ts', 'embedded-worker': 'src/runtime/embedded/embedded-worker.js' },
    outdir: 'dist',
    splitting: true,
    platform: 'node',
    target: 'node20',
    packages: 'external',
    loader: { '.sql': 'text', '.css': 'text', '.browser.js': 'text' },
  }),
  // Built apart, so that it shares no chunk with the server and imports nothing.
  build({
    ...shared,
    entryPoints: ['src/client/index.ts'],
    outdir: 'dist/client',
    platform: 'neutral',
    target: 'es2022',
  }),
  promisify(execFile)(process.execPath, ['node_modules/typescript/bin/tsc', '-p', 'src/client', '--noCheck']),
])
