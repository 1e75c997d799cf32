import { applyConfigFile } from '../../app/config.ts'
import type { Gateway } from '../../app/gateway.ts'
import { isDatabaseFault, rootCause } from '../../store/faults.ts'
import { SECOND } from '../../values/duration.ts'
import type { Env } from '../settings.ts'
import { loadConfigFile } from './config-file.ts'

const RETRY_MS = 5 * SECOND

/** Reloads take turns, so that an older reading of the file cannot be saved over a newer one. They never reject. */
export function createReload(gateway: Gateway, file: string | undefined, env: Env): () => Promise<void> {
  const { log } = gateway
  let latest = Promise.resolve()
  let retry: NodeJS.Timeout | undefined

  async function apply(): Promise<void> {
    if (!file) return log.info({}, 'there is no config file to read again')
    clearTimeout(retry)
    let read = false
    try {
      const documents = loadConfigFile(file, env)
      read = true
      await applyConfigFile(gateway, documents)
      log.info({ file }, 'applied the config file')
    } catch (error) {
      // Whoever sent the signal gets no answer, and will not send it again.
      const retrying = read && isDatabaseFault(error)
      if (retrying) retry = setTimeout(reload, RETRY_MS).unref()
      const { message } = retrying ? rootCause(error) : (error as Error)
      log.error({ file, error: message, retrying }, 'could not apply the config file')
    }
  }

  function reload(): Promise<void> {
    latest = latest.then(apply)
    return latest
  }
  return reload
}
