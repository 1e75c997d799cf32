import { readdirSync, readFileSync } from 'node:fs'
import { posix } from 'node:path'
import { expect, test } from 'vitest'

/** From the inside out. A file may import from its own line and from those above it. */
const LAYERS = [
  ['src/model/'],
  ['src/decode/', 'src/routing/'],
  ['adapters/'],
  ['src/store/'],
  ['src/config/', 'src/services/services.ts'],
  ['src/ingest/', 'src/dispatch/', 'src/schedule/', 'src/checks/'],
  ['src/app/', 'src/app/gateway.ts'],
  ['src/http/', 'src/web/', 'src/client/'],
  ['src/runtime/'],
  ['src/cli/'],
]

const layerOf = (path: string) => LAYERS.findIndex((folders) => folders.some((folder) => path.startsWith(folder)))

const imports = ['src', 'adapters']
  .flatMap((root) => readdirSync(root, { recursive: true }).map((name) => `${root}/${name}`.replaceAll('\\', '/')))
  .filter((file) => /(?<!\.d)\.tsx?$/.test(file))
  .flatMap((file) =>
    [...readFileSync(file, 'utf8').matchAll(/(?:^(?:import|export|\}) [^\n]*?from |\bimport\()'([^']+)'/gm)].map(
      ([, name]) => ({
        file,
        target: name.startsWith('.') ? posix.join(posix.dirname(file), name) : name,
      }),
    ),
  )

test('imports point inward, toward the model', () => {
  expect(imports.length).toBeGreaterThan(500)
  expect(imports.filter(({ file, target }) => layerOf(file) < 0 || layerOf(target) > layerOf(file))).toEqual([])
})

test('only the runtime and the command line use what Workers lack', () => {
  const nodeOnly =
    /^(node:(?!crypto$|buffer$)|undici|pino|prom-client|nodemailer|commander|@hono\/node-server|@electric-sql)/
  expect(imports.filter(({ file, target }) => nodeOnly.test(target) && !/^src\/(runtime|cli)\//.test(file))).toEqual([])
})
