import { applyConfigFile } from '../../app/config.ts'
import type { Gateway } from '../../app/gateway.ts'
import { isDatabaseFault, rootCause } from '../../store/faults.ts'
import type { Env } from '../settings.ts'
import { loadConfigFile } from './config-file.ts'

/** Reloads take turns, so that an older reading of the file cannot be saved over a newer one. They never reject. */
export function createReload(gateway: Gateway, file: string | undefined, env: Env): () => Promise<void> {
  const { log } = gateway

  async function reload(): Promise<void> {
    if (!file) return log.info({}, 'there is no config file to read again')
    try {
      await applyConfigFile(gateway, loadConfigFile(file, env))
      log.info({ file }, 'applied the config file')
    } catch (error) {
      const { message } = isDatabaseFault(error) ? rootCause(error) : (error as Error)
      log.error({ file, error: message }, 'could not apply the config file')
    }
  }

  let latest = Promise.resolve()
  return () => {
    latest = latest.then(reload)
    return latest
  }
}
