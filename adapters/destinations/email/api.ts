import { hash } from 'node:crypto'
import type { Mail } from '../../../src/ports/mail.ts'
import type { Outcome, Sending } from '../destination.ts'
import { isFinalByDefault, postJson } from '../exchange.ts'

const RESEND_URL = 'https://api.resend.com/emails'
/** An earlier request with this idempotency key is still under way. */
const CONFLICT = 409

/** Resend's API, for runtimes without SMTP. It chooses the Message-ID itself. */
export function sendByApi(
  { messageId, ...mail }: Mail,
  key: string,
  url: string | undefined,
  sending: Sending,
): Promise<Outcome> {
  const body = JSON.stringify(mail)
  // Over the body too: a key that comes again with another body is refused, as after a mended address.
  const headers = { authorization: `Bearer ${key}`, 'idempotency-key': hash('sha256', messageId + body) }
  const isFinal = (status: number): boolean => status !== CONFLICT && isFinalByDefault(status)
  return postJson({ url: url ?? RESEND_URL, body, headers, secrets: [key], isFinal }, sending)
}
