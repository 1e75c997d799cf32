import type { Smtp } from '../model/mail.ts'
import type { GuardedTransport } from './transport.ts'

export function createSmtp(_guardHost: GuardedTransport['guardHost']): Smtp | undefined {
  return undefined
}
