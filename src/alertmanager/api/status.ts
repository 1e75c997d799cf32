import * as v from 'valibot'
import { stringify } from 'yaml'
import { version } from '../../../package.json'
import type { Project } from '../../config/project.ts'
import type { Route } from '../../http/route.ts'
import { iso, Timestamp } from '../../model/views.ts'
import { ALERTMANAGER_VERSION, NO_RECEIVER, Receiver } from '../view/shapes.ts'
import { operation } from './operation.ts'

const Status = v.object({
  cluster: v.object({ status: v.string(), peers: v.array(v.string()) }),
  versionInfo: v.record(v.string(), v.string()),
  config: v.object({ original: v.string() }),
  uptime: Timestamp,
})

function receiversOf({ destinations }: Project): { name: string }[] {
  return [...destinations.keys(), NO_RECEIVER].map((name) => ({ name }))
}

/** Grafana and amtool parse it as a real configuration. It holds names only, since a read token sees it. */
function outlineConfig(project: Project): string {
  const config = stringify({ route: { receiver: NO_RECEIVER }, receivers: receiversOf(project) })
  return `# An outline only. For the rules that apply, run: advisor config get\n${config}`
}

export const statusRoutes: Route[] = [
  operation({
    method: 'GET',
    path: '/status',
    summary: "Alertmanager's status, which amtool and Grafana ask for first",
    access: ['read'],
    reply: Status,
    handle: async ({ gateway, ref }) => ({
      // Replicas share a database, and know nothing of each other.
      cluster: { status: 'disabled', peers: [] },
      versionInfo: {
        version: ALERTMANAGER_VERSION,
        revision: `advisor-gateway ${version}`,
        branch: '',
        buildUser: '',
        buildDate: '',
        goVersion: '',
      },
      config: { original: outlineConfig(await gateway.catalog.get(ref)) },
      // Despite its name, this is when the process started.
      uptime: iso(gateway.clock() - Math.round(performance.now())),
    }),
  }),
  operation({
    method: 'GET',
    path: '/receivers',
    summary: "List the destinations, as Alertmanager's receivers",
    access: ['read'],
    reply: v.array(Receiver),
    handle: async ({ gateway, ref }) => receiversOf(await gateway.catalog.get(ref)),
  }),
]
