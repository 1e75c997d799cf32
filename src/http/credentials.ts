import { Buffer } from 'node:buffer'
import type { Context } from 'hono'
import { authenticate } from '../app/access.ts'
import type { Gateway } from '../gateway.ts'
import type { Caller } from '../model/access.ts'
import { Refusal } from '../model/refusal.ts'

function tokenIn(authorization: string): string {
  const space = authorization.indexOf(' ')
  const scheme = authorization.slice(0, space).toLowerCase()
  const value = authorization.slice(space + 1).trim()
  if (scheme === 'bearer') return value
  if (scheme !== 'basic') throw new Refusal('unauthenticated', 'the Authorization header must use Bearer or Basic')
  const pair = Buffer.from(value, 'base64').toString()
  return pair.slice(pair.indexOf(':') + 1)
}

/** The caller that a request's token stands for, if it has a token. */
export async function callerIfAny(gateway: Gateway, c: Context): Promise<Caller | undefined> {
  const authorization = c.req.header('authorization')
  if (authorization) return authenticate(gateway, tokenIn(authorization))
  const token = c.req.query('token')
  if (!token) return undefined
  const caller = await authenticate(gateway, token)
  // URLs end up in other systems' logs, so only a token that can do nothing else may travel in one.
  if (caller.scopes.some((scope) => scope !== 'ingest')) {
    throw new Refusal('unauthenticated', 'only a token whose one scope is ingest may be sent as ?token=')
  }
  return caller
}

export async function callerOf(gateway: Gateway, c: Context): Promise<Caller> {
  const caller = await callerIfAny(gateway, c)
  if (!caller) throw new Refusal('unauthenticated', 'a token is required, as a bearer token or a Basic password')
  return caller
}
