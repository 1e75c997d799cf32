import * as v from 'valibot'
import { receive } from '../../ingest/receive.ts'
import { invalid } from '../../model/refusal.ts'
import { payloadOf } from '../credentials.ts'
import type { Route } from '../route.ts'
import { emptyReply, operation } from './operation.ts'

const LabelSet = v.record(v.string(), v.string())

const PostableAlert = v.object({
  labels: LabelSet,
  annotations: v.optional(LabelSet),
  startsAt: v.optional(v.string()),
  endsAt: v.optional(v.string()),
  generatorURL: v.optional(v.string()),
})

export const alertRoutes: Route[] = [
  operation({
    method: 'POST',
    path: '/alerts',
    summary: 'Report alerts as to Alertmanager; the valid ones are stored even if the answer is 400',
    access: ['ingest'],
    accepts: v.array(PostableAlert),
    async handle({ gateway, c, ref }) {
      const { rejected } = await receive(gateway, await gateway.catalog.get(ref), 'prometheus', payloadOf(c))
      if (rejected.length > 0)
        throw invalid(rejected.map(({ index, error }) => ({ field: `[${index}]`, message: error })))
      return emptyReply()
    },
  }),
]
