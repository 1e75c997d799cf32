import * as v from 'valibot'
import { CheckView, getCheck, getChecks, RunView, runCheckNow } from '../../app/checks.ts'
import { namePaging, pageSchema } from '../../app/paging.ts'
import { P, type Route, route } from '../route.ts'

export const checkRoutes: Route[] = [
  route({
    method: 'GET',
    path: `${P}/checks`,
    summary: 'List checks with their schedules and last runs',
    access: ['read'],
    query: v.object(namePaging),
    reply: pageSchema(CheckView),
    handle: ({ gateway, ref, query }) => getChecks(gateway, ref, query),
  }),
  route({
    method: 'GET',
    path: `${P}/checks/:name`,
    summary: 'Get a check with its schedule and last run',
    access: ['read'],
    reply: CheckView,
    handle: ({ gateway, ref, param }) => getCheck(gateway, ref, param('name')),
  }),
  route({
    method: 'POST',
    path: `${P}/checks/:name/run`,
    summary: 'Run a check now and return the outcome',
    access: ['write'],
    reply: RunView,
    handle: ({ gateway, ref, param }) => runCheckNow(gateway, ref, param('name')),
  }),
]
