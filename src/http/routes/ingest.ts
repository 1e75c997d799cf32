import * as v from 'valibot'
import { readPayload } from '../../decode/body.ts'
import { receive } from '../../ingest/receive.ts'
import { Tally } from '../../ingest/tally.ts'
import { type Route, route } from '../route.ts'

function ingest(method: 'POST' | 'PUT', path: string, summary: string): Route {
  return route({
    method,
    path,
    summary,
    access: ['ingest'],
    accepts: v.unknown(),
    reply: Tally,
    async handle({ gateway, c, ref, param }) {
      return receive(gateway, await gateway.catalog.get(ref), param('source'), readPayload(c.req.raw))
    },
  })
}

export const ingestRoutes: Route[] = [
  ingest('POST', '/ingest/:ref/:source', "Report in a source's own format"),
  ingest('PUT', '/ingest/:ref/:source', 'Report, for senders that use PUT'),
  ingest('POST', '/ingest/:ref/:source/api/v2/alerts', 'Report at the path that vmalert and Prometheus append'),
]
