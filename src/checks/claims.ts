import { adapterOf, type CheckConfig } from '../config/checks.ts'
import { claimSubjects, listClaims } from '../store/check-issues.ts'
import type { Store } from '../store/store.ts'
import { storable } from '../values/text.ts'

// Two checks may well give one identity: the same lint on the same table name in two databases. The first to claim
// a subject keeps its fingerprints as they are, and later ones have `name:` put in front, for as long as they exist.

function subjectOf(config: CheckConfig, type: string): string {
  return adapterOf(config).chosenTypes ? `type:${storable(type)}` : `kind:${config.kind}`
}

/** What a check is known to report on before it has run. */
export function knownSubjects(config: CheckConfig): string[] {
  return (adapterOf(config).chosenTypes?.(config) ?? ['']).map((type) => subjectOf(config, type))
}

/** Claims the types that are new to the check, and gives the prefix of its fingerprints for each type. */
export async function claimPrefixes(
  store: Store,
  projectRef: string,
  config: CheckConfig,
  types: Iterable<string>,
): Promise<(type: string) => string> {
  const key = { projectRef, name: config.name }
  let claims = await listClaims(store, key)
  const fresh = [...new Set([...types].map((type) => subjectOf(config, type)))].filter((each) => !claims.has(each))
  if (fresh.length > 0) {
    await claimSubjects(store, key, fresh)
    claims = await listClaims(store, key)
  }
  return (type) => (claims.get(subjectOf(config, type)) ? '' : `${config.name}:`)
}
