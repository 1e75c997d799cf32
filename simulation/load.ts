import { mkdir, readFile, rm } from 'node:fs/promises'
import { relative } from 'node:path'
import { fileURLToPath, pathToFileURL } from 'node:url'
import { build, type Plugin } from 'esbuild'
import type * as Bundle from './bundle.ts'
import * as memory from './memory/index.ts'
import type { Patch } from './without.ts'

const ROOT = fileURLToPath(new URL('..', import.meta.url))
let loaded = 0

/** Bundles the player with the gateway's source, as the build does, changes that by the patches, and imports it. */
export async function load(store: 'postgres' | 'memory', patches: readonly Patch[] = []): Promise<typeof Bundle> {
  const unapplied = new Set(patches)
  const standIns = new Set(store === 'memory' ? Object.keys(memory) : [])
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
        if (path.startsWith(`${ROOT}src/store/`)) contents = withStandIns(contents, standIns)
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
      entryPoints: [`${ROOT}simulation/bundle.ts`],
      outfile,
      bundle: true,
      format: 'esm',
      platform: 'node',
      packages: 'external',
      loader: { '.sql': 'text', '.css': 'text', '.browser.js': 'text' },
      plugins: [patching],
    })
    for (const { file, find } of unapplied) throw new Error(`${file} must have this text exactly once: ${find}`)
    for (const name of standIns) throw new Error(`src/store has no function ${name} for simulation/memory to replace`)
    return (await import(pathToFileURL(outfile).href)) as typeof Bundle
  } finally {
    await rm(outfile, { force: true })
  }
}

/** Renames each function that has a stand-in, so that even its own file calls the stand-in. Takes its name from `names`. */
function withStandIns(source: string, names: Set<string>): string {
  const replaced: string[] = []
  const rest = source.replace(/^export ((?:async )?function\*? (\w+))/gm, (whole, declared: string, name: string) => {
    if (!names.delete(name)) return whole
    replaced.push(name)
    return `${declared}InSql`
  })
  if (replaced.length === 0) return source
  return `import { ${replaced} } from ${JSON.stringify(`${ROOT}simulation/memory/index.ts`)}\nexport { ${replaced} }\n${rest}`
}
