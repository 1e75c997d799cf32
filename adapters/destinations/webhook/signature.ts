import { Buffer } from 'node:buffer'
import { createHmac } from 'node:crypto'
import * as v from 'valibot'

// Signatures as in the Standard Webhooks specification.

/** A secret's base64. The prefix is optional, as it is in the receivers' libraries. */
export function encodedKey(secret: string): string {
  return secret.replace(/^whsec_/, '')
}

/** Buffer skips what is not base64, and would sign with a key that no receiver derives; a round trip shows that. */
function isReadable(secret: string): boolean {
  const encoded = encodedKey(secret)
  return encoded !== '' && Buffer.from(encoded, 'base64').toString('base64') === encoded
}

export const SigningSecret: v.GenericSchema<string> = v.pipe(
  v.string(),
  v.trim(),
  v.check(isReadable, 'must be whsec_ followed by padded base64; make one with: echo whsec_$(openssl rand -base64 32)'),
)

export function signature(secret: string, id: string, timestampSeconds: number, body: string): string {
  const hmac = createHmac('sha256', Buffer.from(encodedKey(secret), 'base64'))
  return `v1,${hmac.update(`${id}.${timestampSeconds}.${body}`).digest('base64')}`
}
