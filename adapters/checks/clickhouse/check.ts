import * as v from 'valibot'
import { SECOND } from '../../../src/values/duration.ts'
import { MAX_ITEMS } from '../../../src/values/limits.ts'
import { batchRenderer, mapRow } from '../../sources/mapping.ts'
import { defineCheck, type Running } from '../check.ts'
import {
  chosenTypes,
  noData,
  partOf,
  post,
  type QueryOptions,
  type Question,
  queryFaults,
  queryOptions,
  questionOf,
  seconds,
  tooManyRows,
} from '../query.ts'
import { type Answer, QueryError, readAnswer } from './answer.ts'
import { CLICKHOUSE_PRESETS } from './presets.ts'

type Params = Question['params']
type Target = Pick<QueryOptions, 'url' | 'headers'> & { database?: string }

const WINDOW_PARAMS = ['since', 'until', 'minutes', 'seconds'] as const
const OVERFLOWS = ['result', 'timeout', 'read', 'group_by', 'sort', 'distinct', 'set', 'join', 'transfer']
const READONLY = 164
/** A FORMAT clause would win over the format that we ask for. */
const ENDING = /(\sFORMAT\s+(JSON|CSV|TSV|TabSeparated|Pretty|Vertical)\w*)?\s?;?$/i

/** A read-only query over ClickHouse's HTTP interface. Each row is a finding. */
export const clickhouseCheck = defineCheck({
  kind: 'clickhouse',
  options: {
    ...queryOptions(CLICKHOUSE_PRESETS),
    database: v.optional(v.pipe(v.string(), v.nonEmpty())),
    window: seconds('5m'),
  },
  defaults: { every: '1m', timeout: '30s' },
  chosenTypes,
  *faults(options) {
    yield* queryFaults(CLICKHOUSE_PRESETS, options)
    for (const name of WINDOW_PARAMS) {
      if (name in options.params) yield { field: `params.${name}`, message: 'is set from window' }
    }
  },
  async run(options, running) {
    const { query, requires, params: own, mapping } = questionOf(CLICKHOUSE_PRESETS, options)
    const params = { ...own, ...windowParams(running.now, options.window) }
    const { columns, rows } = await ask(options, query, params, running)
    // Said now, and not on the day that the query first returns a row.
    const missing = Array.isArray(mapping.fingerprint) && mapping.fingerprint.find((name) => !columns.includes(name))
    if (missing) throw new Error(`fingerprint: the query gives no column "${missing}"`)
    // A misspelt filter would leave out every row, which reads as all clear.
    const unknown = mapping.filter?.variables.find((name) => !columns.includes(name))
    if (unknown) throw new Error(`filter: the query gives no column "${unknown}"`)
    if (rows.length === 0 && requires !== '') {
      if ((await ask(options, requires, params, running)).rows.length === 0) return { parts: [noData(requires)] }
    }
    const render = batchRenderer()
    const source = { kind: 'clickhouse', ref: running.name }
    const items = rows.slice(0, running.maxRows).map((row) => mapRow(row, mapping, source, render))
    return { parts: [partOf(items, rows.length > running.maxRows ? [tooManyRows(running)] : [])] }
  },
})

function windowParams(now: number, seconds: number): Record<(typeof WINDOW_PARAMS)[number], number> {
  // Rounded up, so that rows of this very second are inside. Epoch seconds mean the same in every server time zone.
  const until = Math.floor(now / SECOND) + 1
  return { since: until - seconds, until, minutes: Math.ceil(seconds / 60), seconds }
}

async function ask(target: Target, query: string, params: Params, running: Running): Promise<Answer> {
  const limits = {
    max_execution_time: Math.ceil(running.timeoutMs / SECOND),
    max_result_rows: 2 * MAX_ITEMS,
    // A profile set to `break`, or to skip a shard, would pass off the rows so far as the whole answer.
    ...Object.fromEntries(OVERFLOWS.map((limit) => [`${limit}_overflow_mode`, 'throw'])),
    skip_unavailable_shards: 0,
  }
  try {
    return await send(target, query, params, { ...limits, readonly: 1 }, running)
  } catch (error) {
    if (!(error instanceof QueryError && error.code === READONLY)) throw error
    // A user who is read-only already may be refused our settings. Only for such a user is it safe to leave them out.
    const own = await send(target, "SELECT value FROM system.settings WHERE name = 'readonly'", {}, {}, running)
    const level = Number(own.rows[0]?.value)
    if (!(level > 0)) throw error
    return send(target, query, params, level === 1 ? {} : limits, running)
  }
}

async function send(
  target: Target,
  query: string,
  params: Params,
  settings: Params,
  running: Running,
): Promise<Answer> {
  const url = new URL(target.url)
  const { database, headers } = target
  const all = { ...settings, ...(database && { database }), default_format: 'JSON', wait_end_of_query: 1 }
  for (const [name, value] of Object.entries(all)) url.searchParams.set(name, String(value))
  // Only those in use: a server too old for parameters refuses them all as unknown settings.
  for (const [, name = ''] of query.matchAll(/\{\s*(\w+)\s*:/g)) {
    if (Object.hasOwn(params, name)) url.searchParams.set(`param_${name}`, escaped(String(params[name])))
  }
  return readAnswer(await post(running, { url: url.href, headers, body: query.replace(ENDING, '') }))
}

/** The server reads a parameter as a TSV field. */
function escaped(value: string): string {
  return value.replaceAll('\\', '\\\\').replaceAll('\t', '\\t').replaceAll('\n', '\\n').replaceAll('\r', '\\r')
}
