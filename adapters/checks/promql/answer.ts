import * as v from 'valibot'
import type { Labels } from '../../../src/model/finding.ts'
import type { OutboundReply } from '../../../src/ports/ports.ts'
import { textOf } from '../../../src/templates/liquid.ts'
import { AnyObject } from '../../../src/values/parse.ts'
import { strangeAnswer } from '../query.ts'

export interface Series {
  /** With `__name__`, if the query kept it. */
  labels: Labels
  /** `NaN` and the infinities stay text, and a native histogram has none. */
  value: number | string | null
}

export interface Answer {
  series: Series[]
  /** Reasons to think that series are missing. */
  doubts: string[]
}

const Sample = v.tuple([v.number(), v.string()])
const Sampled = v.object({ metric: AnyObject, value: v.optional(Sample), values: v.optional(v.array(Sample)) })

const Reply = v.variant('status', [
  v.object({ status: v.literal('error'), error: v.optional(v.string(), 'no reason was given') }),
  v.object({
    status: v.literal('success'),
    isPartial: v.optional(v.boolean()),
    warnings: v.nullish(v.array(v.string()), []),
    data: v.variant('resultType', [
      v.object({ resultType: v.picklist(['vector', 'matrix']), result: v.nullable(v.array(Sampled), []) }),
      v.object({ resultType: v.picklist(['scalar', 'string']), result: Sample }),
    ]),
  }),
])

/** The server would not or could not evaluate this very query, though it is in order itself. */
export class QueryError extends Error {}

export function readAnswer(reply: OutboundReply): Answer {
  const parsed = v.safeParse(v.pipe(v.string(), v.parseJson(), Reply), reply.body)
  if (parsed.success && parsed.output.status === 'error') {
    const message = `the query failed: ${parsed.output.error}`
    throw reply.status === 400 || reply.status === 422 ? new QueryError(message) : new Error(message)
  }
  if (!parsed.success || parsed.output.status !== 'success' || reply.status !== 200) {
    throw strangeAnswer(reply, 'a query result')
  }
  const { data, isPartial, warnings } = parsed.output
  // Prometheus 2 also gives its style hints as warnings, and those leave nothing out.
  const doubts = warnings.filter((text) => !text.startsWith('PromQL info:')).map((text) => `the server warned: ${text}`)
  if (isPartial) doubts.unshift('the answer is partial: some storage nodes did not reply')
  if (data.resultType !== 'vector' && data.resultType !== 'matrix') {
    throw new Error(`the query gave a ${data.resultType}; it must give one series for each problem, as "up == 0" does`)
  }
  const series = data.result.map(({ metric, value, values }) => ({
    labels: Object.fromEntries(
      Object.entries(metric).flatMap(([name, given]) => (textOf(given) === '' ? [] : [[name, textOf(given)]])),
    ),
    value: numberOf((value ?? values?.at(-1))?.[1]),
  }))
  return { series, doubts }
}

function numberOf(text: string | undefined): Series['value'] {
  if (text === undefined) return null
  return Number.isFinite(Number(text)) ? Number(text) : text
}
