import { Hono } from 'hono'
import type { Gateway } from '../app/gateway.ts'
import { Refusal } from '../values/refusal.ts'
import { mount } from './mount.ts'
import { problem } from './problem.ts'
import { healthRoutes } from './routes/health.ts'

/** All that a process without the ingest role serves. The rest is a 503, so a report sent here by mistake is sent again. */
export function createHealthApp(gateway: Gateway): Hono {
  const app = new Hono({ strict: false })
  for (const route of healthRoutes) mount(app, gateway, route)
  app.notFound(() =>
    problem(new Refusal('unavailable', 'this process only dispatches; send requests to one with the ingest role')),
  )
  return app
}
