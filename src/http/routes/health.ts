import * as v from 'valibot'
import { renderMetrics, requireReady } from '../../app/health.ts'
import { type Route, route } from '../route.ts'

const Healthy = v.object({ status: v.string() })

export const healthRoutes: Route[] = [
  route({
    method: 'GET',
    path: '/healthz',
    summary: 'Whether the process is running',
    access: 'public',
    reply: Healthy,
    handle: () => ({ status: 'ok' }),
  }),
  route({
    method: 'GET',
    path: '/readyz',
    summary: 'Whether its database takes writes',
    access: 'public',
    reply: Healthy,
    async handle({ gateway }) {
      await requireReady(gateway)
      return { status: 'ok' }
    },
  }),
  route({
    method: 'GET',
    path: '/metrics',
    summary: "The gateway's own metrics, for Prometheus",
    access: 'public',
    handle: async ({ gateway, c }) =>
      c.text(await renderMetrics(gateway), 200, { 'content-type': 'text/plain; version=0.0.4; charset=utf-8' }),
  }),
]
