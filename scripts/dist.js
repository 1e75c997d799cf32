// Puts a finished build into dist/, from which a gateway of an earlier build may be running.

import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'

const COMMAND = 'advisor.js'
const RECORD = '.build.json'
/** A process loads its chunks as it starts, so this is ample. */
const RETIRED_KEPT_MS = 24 * 60 * 60 * 1000
/** The one file that a gateway may load at any age. It is small, and seldom changes. */
const WORKER = /^embedded-worker\b/

const inDist = (name) => join('dist', name)

function readRecord() {
  try {
    return JSON.parse(readFileSync(inDist(RECORD), 'utf8'))
  } catch {
    return {}
  }
}

export function isBuiltFrom(sources) {
  const record = readRecord()
  return record.sources === sources && record.files.every((name) => existsSync(inDist(name)))
}

/** A reader sees the old file or the new one, and never a part. */
function replace(name, contents, mode = 0o644) {
  const draft = inDist(`.draft-${process.pid}`)
  mkdirSync(dirname(inDist(name)), { recursive: true })
  writeFileSync(draft, contents, { mode })
  renameSync(draft, inDist(name))
}

/** Deletes the files of earlier builds that have been out of use for long enough. Gives the rest, and since when. */
function retireOthers(files, earlier = {}) {
  const retired = {}
  for (const path of readdirSync('dist', { recursive: true })) {
    const name = path.replaceAll('\\', '/')
    if (files.has(name) || name.startsWith('.')) continue
    if (!statSync(inDist(name), { throwIfNoEntry: false })?.isFile()) continue
    const since = earlier[name] ?? Date.now()
    if (Date.now() - since < RETIRED_KEPT_MS || WORKER.test(name)) retired[name] = since
    else rmSync(inDist(name), { force: true })
  }
  return retired
}

/** `files` maps each name in dist/ to its contents. */
export function publish(files, sources) {
  const earlier = readRecord()
  for (const [name, contents] of files) if (name !== COMMAND) replace(name, contents)
  // Last, so that all it imports is there.
  replace(COMMAND, files.get(COMMAND), 0o755)
  const retired = retireOthers(files, earlier.retired)
  // A package holds this build alone.
  replace('.npmignore', ['.*', ...Object.keys(retired).map((name) => `/${name}`), ''].join('\n'))
  replace(RECORD, JSON.stringify({ sources, files: [...files.keys()], retired }))
}
