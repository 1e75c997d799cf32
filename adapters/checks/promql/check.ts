import * as v from 'valibot'
import { labelFingerprinter } from '../../../src/model/fingerprint.ts'
import { compileTemplate } from '../../../src/templates/liquid.ts'
import { SECOND } from '../../../src/values/duration.ts'
import { oneOrMany } from '../../../src/values/options.ts'
import { alertType } from '../../sources/alert.ts'
import { batchRenderer, type Mapping, mapRow } from '../../sources/mapping.ts'
import type { Item } from '../../sources/source.ts'
import { defineCheck, type Running } from '../check.ts'
import {
  chosenTypes,
  noData,
  partOf,
  post,
  type QueryOptions,
  queryFaults,
  queryOptions,
  questionOf,
  tooManyRows,
} from '../query.ts'
import { type Answer, readAnswer, type Series } from './answer.ts'
import { lookForData, lookForSides, sighting, withSides } from './data.ts'
import { PROMQL_PRESETS } from './presets.ts'

const BLANK = compileTemplate('')

/** An instant query on Prometheus or VictoriaMetrics. As in an alerting rule, each series it returns is a problem. */
export const promqlCheck = defineCheck({
  kind: 'promql',
  options: { ...queryOptions(PROMQL_PRESETS), ignore_labels: v.optional(oneOrMany(v.string()), []) },
  defaults: { every: '1m', timeout: '30s' },
  chosenTypes,
  *faults(options) {
    yield* queryFaults(PROMQL_PRESETS, options)
    if (options.preset === undefined && Object.keys(options.params).length > 0)
      yield { field: 'params', message: 'can be given only with preset' }
  },
  async run(options, running) {
    const { query, requires, mapping } = questionOf(PROMQL_PRESETS, options)
    const { series, doubts } = await ask(options, query, running)
    const finds = async (probe: string): Promise<boolean> => (await ask(options, probe, running)).series.length > 0
    const guarded = requires === '' && options.requires === undefined
    const { sides, missing: side } = await lookForSides(guarded ? query : '', finds, running)
    let memory: unknown = series.length > 0 ? sighting(query, running) : running.memory
    if (series.length === 0 && doubts.length === 0) {
      if (requires !== '' && !(await finds(requires))) return { parts: [noData(requires)] }
      if (guarded) {
        // A mapping that picks among the series is a threshold too.
        const picks = mapping.filter !== undefined || mapping.state !== undefined
        const data = await lookForData(query, picks, finds, running)
        const missing = data.missing ?? side
        if (missing) return { parts: [noData(missing)], memory: withSides(memory, sides) }
        memory = data.memory
      }
    }
    if (side) doubts.push(`one side of "or" has no data: nothing came of ${side}`)
    if (series.length > running.maxRows) doubts.push(tooManyRows(running))
    const items = mapSeries(series.slice(0, running.maxRows), mapping, options.ignore_labels, running.name)
    return { parts: [partOf(items, doubts)], memory: withSides(memory, sides) }
  },
})

async function ask({ url, headers }: QueryOptions, query: string, running: Running): Promise<Answer> {
  const endpoint = new URL(url)
  endpoint.pathname = `${endpoint.pathname.replace(/\/*(api\/v1\/query\/*)?$/, '')}/api/v1/query`
  // With no `time`, the server's own clock decides, so ours being wrong cannot empty the answer.
  const form = new URLSearchParams({ query, timeout: `${Math.ceil(running.timeoutMs / SECOND)}s` })
  const request = {
    url: endpoint.href,
    headers: { ...headers, 'content-type': 'application/x-www-form-urlencoded', accept: 'application/json' },
    body: form.toString(),
  }
  return readAnswer(await post(running, request))
}

function mapSeries(series: Series[], given: Mapping, ignored: string[], name: string): Item[] {
  // Labels named `type` or `state` are common, and are not about the issue: `state="inactive"` must not resolve it.
  const mapping: Mapping = {
    ...given,
    type: given.type ?? compileTemplate(alertType(name)),
    fingerprint: given.fingerprint ?? [],
    detail: given.detail ?? compileTemplate('The value is {{ value }}.'),
    state: given.state ?? BLANK,
    observed_at: given.observed_at ?? BLANK,
  }
  const fingerprint = labelFingerprinter(['__name__', ...ignored])
  const render = batchRenderer()
  return series.map(({ labels: all, value }) => {
    const { __name__: _, ...labels } = all
    const item = mapRow({ ...all, value, labels }, mapping, { kind: 'promql', ref: name }, render)
    if (!('finding' in item)) return item
    const { finding } = item
    if (given.fingerprint === undefined) finding.fingerprint = fingerprint(labels) + finding.fingerprint
    if (!Array.isArray(given.labels)) finding.labels = { ...labels, ...finding.labels }
    delete finding.metadata?.labels
    return item
  })
}
