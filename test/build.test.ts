import { execFileSync, execSync, spawnSync } from 'node:child_process'
import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, symlinkSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { afterEach, beforeEach, expect, test } from 'vitest'
import { scripts } from '../package.json'

let clone: string
const at = (path: string) => join(clone, path)

/** What `npm start` runs before it serves. */
const prestart = () => spawnSync(scripts.start.split(' && ')[0], { cwd: clone, shell: true }).status
const built = () => readdirSync(at('dist')).filter((name) => name.endsWith('.js'))
const contents = (names: string[]) => names.map((name) => readFileSync(at(`dist/${name}`), 'utf8'))
const edit = (path: string, from: string, to: string) =>
  writeFileSync(at(path), readFileSync(at(path), 'utf8').replace(from, to))

beforeEach(() => {
  clone = mkdtempSync(join(tmpdir(), 'advisor-test-'))
  for (const part of ['src', 'adapters', 'scripts', 'package.json', 'tsconfig.json'])
    cpSync(part, at(part), { recursive: true })
  symlinkSync(resolve('node_modules'), at('node_modules'))
  expect(prestart()).toBe(0)
})
afterEach(() => rmSync(clone, { recursive: true, force: true }))

test('a start builds only when a source has changed or a built file is missing', () => {
  const stamp = () => statSync(at('dist/advisor.js')).mtimeMs
  const first = stamp()
  expect([prestart(), stamp()]).toEqual([0, first])

  const whole = built()
  rmSync(at(`dist/${whole.at(-1)}`))
  expect([prestart(), built()]).toEqual([0, whole])

  edit('src/cli/main.ts', 'Alerts in,', 'Edited,')
  prestart()
  expect(execFileSync(process.execPath, [at('dist/advisor.js'), '--help'], { encoding: 'utf8' })).toContain('Edited,')
})

test('a build that fails changes nothing', () => {
  const before = contents(built())
  edit('src/cli/main.ts', 'const program =', 'const =')
  expect(prestart()).toBe(1)
  expect(contents(built())).toEqual(before)
})

test('a build keeps what a running gateway may load, out of the package, and drops old chunks after a day', () => {
  const loadable = built().filter((name) => name !== 'advisor.js')
  const before = contents(loadable)
  edit('src/runtime/node/listener.ts', 'is starting', 'is waking')
  edit('src/runtime/embedded/embedded-worker.js', 'import ', 'globalThis.edited = true\nimport ')
  prestart()
  expect(contents(loadable)).toEqual(before)

  const [{ files }] = JSON.parse(execSync('npm pack --dry-run --json --ignore-scripts', { cwd: clone, stdio: 'pipe' }))
  const packed = files.flatMap(({ path }) => /^dist\/([^/]+)$/.exec(path)?.[1] ?? [])
  const left = built().filter((name) => !packed.includes(name))
  expect(contents(packed).join()).not.toContain('the gateway is starting')
  expect(contents(left).join()).toContain('the gateway is starting')

  const record = JSON.parse(readFileSync(at('dist/.build.json'), 'utf8'))
  for (const name of left) record.retired[name] -= 25 * 60 * 60 * 1000
  writeFileSync(at('dist/.build.json'), JSON.stringify(record))
  execFileSync(process.execPath, ['scripts/build.js'], { cwd: clone })
  expect(built().filter((name) => !packed.includes(name))).toEqual([expect.stringMatching(/^embedded-worker-/)])
})
