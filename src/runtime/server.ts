import { getRequestListener } from '@hono/node-server'
import { pino } from 'pino'
import { applyConfigFile } from '../app/config.ts'
import { createGateway, type Gateway, prepareGateway } from '../gateway.ts'
import { createApp } from '../http/app.ts'
import { flushTraffic } from '../ingest/traffic.ts'
import { loadConfigFile } from './config-file.ts'
import { loadSecrets } from './data-secrets.ts'
import { openDatabase } from './database.ts'
import { startJobs } from './job-loops.ts'
import { listen } from './listener.ts'
import { createMetrics } from './metrics.ts'
import { type Env, readSettings } from './settings.ts'
import { createSmtp } from './smtp.ts'
import { createOpenPostgres } from './target-postgres.ts'
import { createTransport } from './transport.ts'

export interface RunningServer {
  url: string
  gateway: Gateway
  /** Null when the token came from the environment. */
  adminTokenFile: string | null
  /** Answers the requests and records the sends that are under way, then closes the database. */
  stop(): Promise<void>
}

/** Several runs of the `uptime` job. A pause under load that passes for an outage only delays an expiry. */
const OUTAGE_AFTER_MS = 2000

/** Runs the gateway on Node. */
export async function startServer(env: Env): Promise<RunningServer> {
  const settings = readSettings(env)
  const log = pino({
    level: settings.ADVISOR_LOG_LEVEL,
    base: null,
    timestamp: pino.stdTimeFunctions.isoTime,
    formatters: { level: (level) => ({ level }) },
  })
  const documents = settings.ADVISOR_CONFIG ? loadConfigFile(settings.ADVISOR_CONFIG, env) : new Map()
  const egress = createTransport({ allow: settings.ADVISOR_EGRESS_ALLOW })
  const { adminToken, secretKey, adminTokenFile } = await loadSecrets(settings.ADVISOR_DATA_DIR, env)
  const listener = await listen(settings.HOST, settings.PORT)

  // Undone in reverse, after the listener has closed.
  const started: (() => Promise<void>)[] = [egress.close]
  async function stop(): Promise<void> {
    await listener.close()
    for (const undo of started.splice(0).reverse()) await undo()
  }

  try {
    const database = await openDatabase(settings, log)
    started.push(database.close)
    const gateway = createGateway({
      sql: database.sql,
      clock: Date.now,
      transport: egress.transport,
      smtp: createSmtp(egress.guardHost),
      openPostgres: createOpenPostgres(egress.guardHost),
      log,
      metrics: createMetrics({ ofProcess: true }),
      publicUrl: settings.ADVISOR_PUBLIC_URL ?? listener.url,
      adminToken,
      secretKey,
      outageAfterMs: OUTAGE_AFTER_MS,
    })
    await prepareGateway(gateway)
    await applyConfigFile(gateway, documents)
    started.push(
      () => flushTraffic(gateway.store).catch(() => {}),
      () => gateway.dispatcher.stop(),
      startJobs(gateway, gateway.jobs),
    )
    listener.answerWith(getRequestListener(createApp(gateway).fetch))
    return { url: listener.url, gateway, adminTokenFile, stop }
  } catch (error) {
    await stop()
    throw error
  }
}
