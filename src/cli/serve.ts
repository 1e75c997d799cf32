import type { Command } from 'commander'
import type { RunningServer } from '../runtime/server.ts'

export function addServeCommand(program: Command): void {
  program
    .command('serve')
    .description('run the gateway')
    .option('--config <file>', 'YAML to apply at start (default: ADVISOR_CONFIG)')
    .action(async ({ config }: { config?: string }) => {
      const { startServer } = await import('../runtime/server.ts')
      const starting = startServer({ ...process.env, ...(config && { ADVISOR_CONFIG: config }) })
      // A terminal and npm may each pass on the same Ctrl-C, so a second signal changes nothing.
      const signalled = new Promise<string>((resolve) => {
        for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, resolve)
      })
      const server = await starting
      const { log } = server.gateway
      log.info({ url: server.url }, 'listening')
      console.error(welcome(server))
      log.info({ signal: await signalled }, 'stopping')
      await server.stop()
      log.info({}, 'stopped')
    })
}

function welcome({ url, adminTokenFile }: RunningServer): string {
  const token = adminTokenFile ? `$(cat '${adminTokenFile.replaceAll("'", "'\\''")}')` : '$ADVISOR_ADMIN_TOKEN'
  return `
advisor-gateway is listening on ${url}
The operator's token is in ${adminTokenFile ?? 'ADVISOR_ADMIN_TOKEN'}

Open your first issue:
  curl -sS ${url}/advisor/projects/default/issues -H "Authorization: Bearer ${token}" -d '{"type":"manual/hello","fingerprint":"first","title":"Hello from curl"}'
`
}
