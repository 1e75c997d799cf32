import * as v from 'valibot'
import type { IssueType } from '../../src/model/issue-type.ts'
import type { OutboundReply, OutboundRequest } from '../../src/ports/ports.ts'
import { compileTemplate } from '../../src/templates/liquid.ts'
import { PositiveDuration, SECOND } from '../../src/values/duration.ts'
import { MAX_BODY_BYTES } from '../../src/values/limits.ts'
import { HttpUrl, secret } from '../../src/values/options.ts'
import { tryParse } from '../../src/values/parse.ts'
import type { Fault } from '../../src/values/refusal.ts'
import { missingColumns } from '../sources/filter-columns.ts'
import { type Mapping, mappingOptions } from '../sources/mapping.ts'
import type { Item } from '../sources/source.ts'
import type { Part, Running } from './check.ts'

// What the checks that send one query over HTTP have in common.

/** A curated query. Its name is the type of its issues. */
export interface Preset<Params> {
  entry: IssueType
  /** Its tunable values, each with a default. */
  params: v.GenericSchema<Record<string, unknown>, Params>
  query(params: Params): string
  /** Returns something for as long as there is data to judge. */
  requires(params: Params): string
  fingerprint?: string[]
  title: string
  detail: string
}

export type AnyPreset = Preset<Record<string, string | number>>

export function definePreset<Entries extends v.ObjectEntries>(
  preset: Omit<Preset<v.InferOutput<v.StrictObjectSchema<Entries, undefined>>>, 'params'> & { params: Entries },
): AnyPreset {
  return { ...preset, params: v.strictObject(preset.params) } as unknown as AnyPreset
}

export const ratio = (fallback: number) => v.optional(v.pipe(v.number(), v.minValue(0), v.maxValue(1)), fallback)
export const amount = (fallback: number) => v.optional(v.pipe(v.number(), v.minValue(0)), fallback)

/** Written as a duration, and given to the query in whole seconds. */
export const seconds = (fallback: string) =>
  v.optional(
    v.pipe(
      PositiveDuration,
      v.transform((ms) => Math.ceil(ms / SECOND)),
    ),
    fallback,
  )

const HeaderName = v.pipe(v.string(), v.regex(/^[\w-]+$/, 'is not a valid header name'))
const HeaderValue = v.pipe(v.string(), v.trim(), v.regex(/^[\t\x20-\x7e]*$/, 'must be printable ASCII on one line'))

export function queryOptions(presets: readonly AnyPreset[]) {
  return {
    url: secret(HttpUrl, 'credentials'),
    headers: v.optional(secret(v.record(HeaderName, HeaderValue))),
    preset: v.optional(v.picklist(presets.map(({ entry }) => entry.type))),
    query: v.optional(v.pipe(v.string(), v.trim(), v.nonEmpty())),
    requires: v.optional(v.pipe(v.string(), v.trim())),
    params: v.optional(v.record(v.string(), v.union([v.string(), v.number()])), {}),
    ...mappingOptions,
  }
}

export type QueryOptions = v.InferOutput<v.ObjectSchema<ReturnType<typeof queryOptions>, undefined>>

export interface Question {
  query: string
  /** '' when there is no second query to ask about an empty answer. */
  requires: string
  params: Record<string, string | number>
  mapping: Mapping
}

function presetOf(presets: readonly AnyPreset[], options: QueryOptions): AnyPreset | undefined {
  return presets.find(({ entry }) => entry.type === options.preset)
}

export function* queryFaults(presets: readonly AnyPreset[], options: QueryOptions): Generator<Fault> {
  const preset = presetOf(presets, options)
  if (!preset && options.query === undefined) yield { field: 'query', message: 'is required, unless preset is given' }
  if (!preset) return
  if (options.query !== undefined) yield { field: 'query', message: 'cannot be given together with preset' }
  yield* tryParse(preset.params, options.params, ['params']).faults ?? []
}

/** The check's own options win over its preset's. */
export function questionOf(presets: readonly AnyPreset[], options: QueryOptions): Question {
  const preset = presetOf(presets, options)
  const { query = '', requires } = options
  if (!preset) return { query, requires: requires ?? '', params: options.params, mapping: options }
  const params = v.parse(preset.params, options.params)
  const mapping = {
    ...options,
    type: options.type ?? compileTemplate(preset.entry.type),
    fingerprint: options.fingerprint ?? preset.fingerprint,
    title: options.title ?? compileTemplate(preset.title),
    detail: options.detail ?? compileTemplate(preset.detail),
  }
  return { query: preset.query(params), requires: requires ?? preset.requires(params), params, mapping }
}

export function chosenTypes({ type, preset }: QueryOptions): string[] {
  if (type) return type.variables.length === 0 ? [type.source.trim()] : []
  return preset === undefined ? [] : [preset]
}

export async function post(
  { transport, timeoutMs }: Running,
  request: Pick<OutboundRequest, 'url' | 'headers' | 'body'>,
): Promise<OutboundReply> {
  const reply = await transport({ ...request, method: 'POST', timeoutMs, maxReplyBytes: MAX_BODY_BYTES })
  if (reply.truncated) throw new Error('the answer is over the limit of 16 MiB; narrow the query')
  if (reply.status >= 300 && reply.status < 400)
    throw new Error(`the server answered ${reply.status}, and redirects are not followed; give the final URL`)
  return reply
}

/** For an answer that is not in the server's own format, as from a proxy or the wrong port. */
export function strangeAnswer({ status, body }: OutboundReply, expected: string): Error {
  const shown = /^\s*</.test(body) ? 'an HTML page' : body.replace(/\s+/g, ' ').trim() || 'an empty body'
  return new Error(`the server answered ${status}, but not with ${expected}: ${shown}`)
}

/** An empty answer means either health or no data, and only the first may resolve issues. */
export function noData(requires: string): Part {
  const reason = `there is no data to judge: nothing came of ${requires.replace(/\s+/g, ' ')}`
  return { name: '', outcome: 'not_applicable', findings: [], reason, noData: true }
}

export function tooManyRows({ maxRows }: Running): string {
  return `the query gave more than ${maxRows} rows (max_rows)`
}

/** `doubts` are reasons to think that rows are missing. A row that could not be mapped or filtered is one more. */
export function partOf(items: Item[], doubts: string[]): Part {
  const findings = items.flatMap((item) => ('finding' in item ? [item.finding] : []))
  const errors = items.flatMap((item) => ('error' in item ? [item.error] : []))
  const unmapped = errors.length > 0 ? [`${errors.length} of ${items.length} rows could not be read: ${errors[0]}`] : []
  const unfiltered = missingColumns(items).map((column) => `filter: no row has the column "${column}"`)
  const faults = [...unmapped, ...unfiltered]
  const reason = [...doubts, ...faults].join('; ')
  if (reason === '') return { name: '', outcome: 'complete', findings }
  return { name: '', outcome: faults.length > 0 && findings.length === 0 ? 'failed' : 'partial', findings, reason }
}
