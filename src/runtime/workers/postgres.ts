import postgres from 'postgres'
import type { OpenPostgres } from '../../../adapters/checks/check.ts'
import type { EgressAllowList } from '../../model/egress.ts'
import { driverSettings } from '../connect.ts'
import { openTarget, readTarget } from '../target-postgres.ts'
import { guardLiteral } from './outbound.ts'

/** Cloudflare's advice, given its limit on an invocation's connections. */
const CONNECTIONS = 5

export function connectHyperdrive(url: string): postgres.Sql {
  return postgres(url, { ...driverSettings, max: CONNECTIONS, connection: { application_name: 'advisor-gateway' } })
}

/** Checks reach users' databases directly, on the driver's own sockets for Workers. */
export function createOpenTarget(allow: EgressAllowList): OpenPostgres {
  return async (url) => {
    const target = readTarget(url)
    await guardLiteral(allow, target.host)
    return openTarget(target)
  }
}
