import { type Caller, hashToken, hasScope, isOperator, OPERATOR, type Scope } from '../values/access.ts'
import { FLEET } from '../values/fleet.ts'
import { Refusal } from '../values/refusal.ts'
import type { Gateway } from './gateway.ts'

export async function authenticate({ adminTokenHash, callers }: Gateway, token: string): Promise<Caller> {
  const tokenHash = hashToken(token)
  if (tokenHash === adminTokenHash) return OPERATOR
  const caller = await callers.get(tokenHash)
  if (!caller) throw new Refusal('unauthenticated', 'the token is not valid')
  return caller
}

/** Passes a caller that has any one of `scopes` in the project. It answers alike whether or not the project exists. */
export function authorize(caller: Caller, projectRef: string, scopes: readonly Scope[]): void {
  const isElsewhere = caller.projectRef !== null && caller.projectRef !== projectRef
  const allowed = !isElsewhere && scopes.some((scope) => hasScope(caller, scope))
  if (allowed) return
  if (caller.isPerson)
    throw new Refusal('forbidden', `no access list gives ${caller.name} the ${scopes.join(' or ')} scope here`)
  if (isElsewhere) {
    throw new Refusal(
      'forbidden',
      projectRef === FLEET ? "this needs a fleet token, or the operator's" : 'the token belongs to another project',
    )
  }
  throw new Refusal('forbidden', `the token needs the ${scopes.join(' or ')} scope`)
}

export function requireOperator(caller: Caller): void {
  if (!isOperator(caller))
    throw new Refusal('forbidden', "this needs the operator's token, or a fleet token with admin")
}

/** How a caller is named as the owner of an issue. */
export function ownerName(caller: Caller, person?: string | null): string {
  return person || caller.name
}

/** How history names a caller. A name that they give is shown beside the token's, never in place of it. */
export function actorOf(caller: Caller, person?: string | null): string {
  return person ? `${person} (${caller.name})` : caller.name
}
