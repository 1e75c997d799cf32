import { adapterOf, type CheckConfig } from '../config/checks.ts'
import { listSubjects, takeSubjects } from '../store/check-issues.ts'
import type { Store } from '../store/store.ts'
import { storable } from '../values/text.ts'

// Two checks may well give one identity: the same lint on the same table name in two databases. The first to take
// a subject keeps its fingerprints as they are, and later ones have `name:` put in front, for as long as they exist.

function subjectOf(config: CheckConfig, type: string): string {
  return adapterOf(config).chosenTypes ? `type:${storable(type)}` : `kind:${config.kind}`
}

/** What a check is known to report on before it has run. */
export function knownSubjects(config: CheckConfig): string[] {
  return (adapterOf(config).chosenTypes?.(config) ?? ['']).map((type) => subjectOf(config, type))
}

/** Takes the types that are new to the check, and gives the prefix of its fingerprints for each type. */
export async function takePrefixes(
  store: Store,
  projectRef: string,
  config: CheckConfig,
  types: Iterable<string>,
): Promise<(type: string) => string> {
  const key = { projectRef, name: config.name }
  let taken = await listSubjects(store, key)
  const fresh = [...new Set([...types].map((type) => subjectOf(config, type)))].filter((each) => !taken.has(each))
  if (fresh.length > 0) {
    await takeSubjects(store, key, fresh)
    taken = await listSubjects(store, key)
  }
  return (type) => (taken.get(subjectOf(config, type)) ? '' : `${config.name}:`)
}
