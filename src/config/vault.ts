import { Buffer } from 'node:buffer'
import { createCipheriv, createDecipheriv, hkdfSync, randomBytes } from 'node:crypto'

/** Encrypts what is stored. `context` is authenticated with the text, so a sealed value opens only where it belongs. */
export interface Vault {
  /** The ids of the keys that it opens with. It seals with the first. */
  keyIds: [string, ...string[]]
  seal(text: string, context: string): string
  open(sealed: string, context: string): string
}

export const WRONG_KEY = 'stored secrets cannot be decrypted: ADVISOR_SECRET_KEY is not the key they were saved with'

function derive(secretKey: string): { id: string; key: Buffer } {
  const bytes = (purpose: string, length: number): Buffer =>
    Buffer.from(hkdfSync('sha256', secretKey, 'advisor-gateway', purpose, length))
  return { id: bytes('key id', 4).toString('hex'), key: bytes('stored secrets', 32) }
}

/** A sealed value is `v1.<key id>.<nonce>.<tag>.<data>`. The fallback key only opens, which is what lets a key rotate. */
export function createVault(secretKey: string, fallbackKey?: string): Vault {
  const current = derive(secretKey)
  const others = fallbackKey ? [derive(fallbackKey)] : []
  return {
    keyIds: [current.id, ...others.map(({ id }) => id)],
    seal(text, context) {
      const nonce = randomBytes(12)
      const cipher = createCipheriv('aes-256-gcm', current.key, nonce).setAAD(Buffer.from(context))
      const data = Buffer.concat([cipher.update(text, 'utf8'), cipher.final()])
      return ['v1', current.id, ...[nonce, cipher.getAuthTag(), data].map((part) => part.toString('base64url'))].join(
        '.',
      )
    },
    open(sealed, context) {
      const [, keyId, nonce = '', tag = '', data = ''] = sealed.split('.')
      const key = [current, ...others].find(({ id }) => id === keyId)?.key
      if (!key) throw new Error(WRONG_KEY)
      try {
        const decipher = createDecipheriv('aes-256-gcm', key, Buffer.from(nonce, 'base64url'), { authTagLength: 16 })
        decipher.setAAD(Buffer.from(context)).setAuthTag(Buffer.from(tag, 'base64url'))
        return Buffer.concat([decipher.update(Buffer.from(data, 'base64url')), decipher.final()]).toString()
      } catch {
        throw new Error('a stored secret cannot be decrypted: it was altered after it was saved')
      }
    },
  }
}
