import * as v from 'valibot'
import { SEVERITIES, type Severity } from '../../../src/model/severity.ts'
import { parseDuration } from '../../../src/values/duration.ts'
import { HttpUrl } from '../../../src/values/options.ts'
import { converted, tryParse } from '../../../src/values/parse.ts'
import { readScript, type Script } from './script.ts'
import { PREREQUISITES } from './survey.ts'

const Level = v.picklist(SEVERITIES)
const words = (text: string): string[] => text.split(/[\s,]+/)

function readAfter(text: string): { ms: number; level: Severity; unchanged?: string } {
  const [duration = '', level, unchanged] = words(text)
  if (!v.is(Level, level)) throw new Error('must be a duration and a level, such as 7d WARN')
  return { ms: parseDuration(duration), level, unchanged }
}

/** The `-- key: value` lines that open a lint's file. They feed its rows, the registry and the docs. */
const Header = v.strictObject({
  type: v.pipe(v.string(), v.regex(/^[a-z]\w*\/\w+$/, 'must be a prefix and a name, such as custom/wide_table')),
  title: v.string(),
  level: Level,
  category: v.pipe(v.string(), v.toUpperCase()),
  description: v.string(),
  remedy: v.optional(v.string()),
  intended: v.optional(v.string()),
  docs: v.optional(HttpUrl),
  requires: v.optional(v.pipe(v.string(), v.transform(words), v.array(v.picklist(PREREQUISITES)))),
  /** `1h WARN restart_lsn`: a row seen for that long has at least that level, if that metadata key has not changed. */
  after: v.optional(v.pipe(v.string(), converted(readAfter))),
  sliced: v.optional(v.literal('sequences')),
})
export type Header = v.InferOutput<typeof Header>

/** One script that runs, and fails, by itself. */
export interface Lint extends Script {
  name: string
  /** A row's issue type is `{prefix}/{its name column}`. */
  prefix: string
  /** Absent from a plain query, which spells out all ten columns and may return rows under many names. */
  header?: Header
}

export type DescribedLint = Lint & { header: Header }

export function readLint(text: string): DescribedLint {
  const parsed = tryParse(Header, headerFields(text))
  if (parsed.faults) {
    throw new Error(`has a bad header: ${parsed.faults.map(({ field, message }) => `${field} ${message}`).join('; ')}`)
  }
  const [prefix = '', name = ''] = parsed.value.type.split('/')
  return { name, prefix, header: parsed.value, ...readScript(text) }
}

/** A user's file or query, with a header or without. */
export function readOwnLint(name: string, text: string): Lint {
  if (/^\s*--\s*type:/.test(text)) return { ...readLint(text), name }
  return { name, prefix: 'custom', ...readScript(text) }
}

export function readSplinter(text: string): Lint {
  return { name: 'splinter.sql', prefix: 'splinter', ...readScript(text) }
}

function headerFields(text: string): Record<string, string> {
  const fields: [string, string][] = []
  for (const line of text.trim().split(/\r\n?|\n/)) {
    const [, key, value] = /^--\s?(\w+):\s*(.*)/.exec(line) ?? []
    const last = fields.at(-1)
    if (key && value !== undefined) fields.push([key, value.trim()])
    else if (last && /^--\s{2}/.test(line)) last[1] += ` ${line.slice(2).trim()}`
    else break
  }
  return Object.fromEntries(fields)
}
