import * as v from 'valibot'
import { namePaging, pageSchema } from '../../app/paging.ts'
import { discardReject, getReject, getRejects, RejectQuery, RejectView, replayReject } from '../../app/rejects.ts'
import { getSources, Preview, previewPayload, SourceView } from '../../app/sources.ts'
import { readPayload } from '../../decode/body.ts'
import { Tally } from '../../writer/tally.ts'
import { P, type Route, route } from '../route.ts'

export const sourceRoutes: Route[] = [
  route({
    method: 'GET',
    path: `${P}/sources`,
    summary: "List sources, with their counts and the sender's configuration",
    access: ['read'],
    query: v.object(namePaging),
    reply: pageSchema(SourceView),
    handle: ({ gateway, ref, query }) => getSources(gateway, ref, query),
  }),
  route({
    method: 'POST',
    path: `${P}/sources/:name/preview`,
    summary: 'Show the findings that a payload would give, and store nothing',
    access: ['read', 'write'],
    accepts: v.unknown(),
    reply: Preview,
    handle: async ({ gateway, c, ref, param }) =>
      previewPayload(gateway, ref, param('name'), await readPayload(c.req.raw)),
  }),
  route({
    method: 'GET',
    path: `${P}/rejects`,
    summary: 'List payloads that could not be read, newest first',
    access: ['read'],
    query: RejectQuery,
    reply: pageSchema(RejectView),
    handle: ({ gateway, ref, query }) => getRejects(gateway, ref, query),
  }),
  route({
    method: 'GET',
    path: `${P}/rejects/:id`,
    summary: 'Get a reject with its whole body',
    access: ['read'],
    reply: RejectView,
    handle: ({ gateway, ref, param }) => getReject(gateway, ref, param('id')),
  }),
  route({
    method: 'POST',
    path: `${P}/rejects/:id/replay`,
    summary: 'Read a reject again, with its source as that is now',
    access: ['write'],
    reply: Tally,
    handle: ({ gateway, ref, param }) => replayReject(gateway, ref, param('id')),
  }),
  route({
    method: 'DELETE',
    path: `${P}/rejects/:id`,
    summary: 'Discard a reject',
    access: ['write'],
    status: 204,
    handle: ({ gateway, ref, param }) => discardReject(gateway, ref, param('id')),
  }),
]
