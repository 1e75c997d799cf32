import { mkdir, readFile, rm } from 'node:fs/promises'
import { relative } from 'node:path'
import { fileURLToPath, pathToFileURL } from 'node:url'
import { build, type Plugin } from 'esbuild'
import type { Patch } from './without.ts'

const ROOT = fileURLToPath(new URL('..', import.meta.url))
let loaded = 0

/** Bundles a module with the gateway's source, as the build does, changes that by the patches, and imports it. */
export async function load<Module>(entry: string, patches: readonly Patch[] = []): Promise<Module> {
  const unapplied = new Set(patches)
  const patching: Plugin = {
    name: 'patches',
    setup(bundler) {
      bundler.onLoad({ filter: /\.ts$/ }, async ({ path }) => {
        let contents = await readFile(path, 'utf8')
        for (const patch of patches.filter(({ file }) => file === relative(ROOT, path))) {
          if (contents.split(patch.find).length !== 2) continue
          contents = contents.replace(patch.find, () => patch.put)
          unapplied.delete(patch)
        }
        return { contents, loader: 'ts' }
      })
    },
  }
  // Inside the project, so that the bundle finds its packages.
  const folder = `${ROOT}node_modules/.cache/advisor`
  const outfile = `${folder}/simulation-${process.pid}-${loaded++}.mjs`
  await mkdir(folder, { recursive: true })
  try {
    await build({
      entryPoints: [`${ROOT}simulation/${entry}`],
      outfile,
      bundle: true,
      format: 'esm',
      platform: 'node',
      packages: 'external',
      loader: { '.sql': 'text', '.css': 'text', '.browser.js': 'text' },
      plugins: [patching],
    })
    for (const { file, find } of unapplied) throw new Error(`${file} must have this text exactly once: ${find}`)
    return (await import(pathToFileURL(outfile).href)) as Module
  } finally {
    await rm(outfile, { force: true })
  }
}
