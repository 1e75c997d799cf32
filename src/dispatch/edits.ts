import type { WrittenDocument } from '../config/document.ts'
import { type Project, sameAddress } from '../config/project.ts'
import { isSummarised } from '../routing/grouping.ts'
import { projectLanes } from '../store/lanes.ts'
import { hurryAfterEdit } from '../store/owed.ts'
import { reviewOpenings } from '../store/reviews.ts'
import type { Store } from '../store/store.ts'

/** A document, as written and as compiled. The stored one has no `project` if this version cannot read it. */
interface Version {
  written: WrittenDocument
  project: Project | undefined
}

function entries({ destinations }: WrittenDocument): Map<string, string> {
  const list = Array.isArray(destinations) ? (destinations as { name: string }[]) : []
  return new Map(list.map((entry) => [entry.name, JSON.stringify(entry)]))
}

/** In the commit that saves a document: an edited destination gets another try, and what it was told another look. */
export async function followEdits(
  tx: Store,
  before: Version,
  after: Version & { project: Project },
  now: number,
): Promise<void> {
  const { ref: projectRef, version, destinations } = after.project
  const [was, is] = [entries(before.written), entries(after.written)]
  const used = new Set((await projectLanes(tx, projectRef)).map(({ destination }) => destination))
  for (const [name, destination] of destinations) {
    if (was.get(name) === is.get(name) || (!was.has(name) && !used.has(name))) continue
    const lane = { projectRef, destination: name }
    await hurryAfterEdit(tx, lane, version, now, isSummarised(destination))
    const old = before.project?.destinations.get(name)
    const alike =
      old && sameAddress(old, destination) && JSON.stringify(old.fallback) === JSON.stringify(destination.fallback)
    if (!alike) await reviewOpenings(tx, lane, now)
  }
}
