import { rmSync } from 'node:fs'
import { build } from 'esbuild'

rmSync('dist', { recursive: true, force: true })
await build({
  entryPoints: { advisor: 'src/cli/main.ts', 'embedded-worker': 'src/runtime/embedded-worker.js' },
  outdir: 'dist',
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  target: 'node20',
  packages: 'external',
  loader: { '.sql': 'text', '.css': 'text', '.browser.js': 'text' },
  logLevel: 'warning',
})
