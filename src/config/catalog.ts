import type { Clock } from '../ports/ports.ts'
import { Silences } from '../routing/silences.ts'
import { type ConfigRow, findConfig } from '../store/configs.ts'
import { findProject, noSuchProject, type ProjectRow } from '../store/projects.ts'
import { silencesEndingAfter } from '../store/silences.ts'
import type { Store } from '../store/store.ts'
import { Refusal } from '../values/refusal.ts'
import { type Document, readDocument, type WrittenDocument } from './document.ts'
import { FreshCache } from './fresh-cache.ts'
import { compileProject, type Project } from './project.ts'
import type { Vault } from './vault.ts'

const KEPT_VERSIONS = 200

/** Projects, compiled from their stored documents and kept for reuse. */
export class Catalog {
  private readonly recent: FreshCache<Project>
  private readonly byRevision = new Map<string, { revision: string; project: Project }>()
  private readonly bySealedText = new Map<string, Project>()

  constructor(
    private readonly store: Store,
    private readonly vault: Vault,
    private readonly clock: Clock,
  ) {
    this.recent = new FreshCache(clock)
  }

  /** The project as of a moment ago. Transitions use `at`, so routing never works from an old document. */
  async get(ref: string): Promise<Project> {
    const project = await this.recent.get(ref, async () => {
      const row = await findProject(this.store, ref)
      return row && this.at(this.store, row)
    })
    if (!project) throw noSuchProject()
    return project
  }

  /** The project exactly as this row has it. */
  async at(store: Store, row: ProjectRow): Promise<Project> {
    const known = this.byRevision.get(row.ref)
    if (known?.revision === row.revision) return known.project
    const silences = new Silences(await silencesEndingAfter(store, row.ref, this.clock()), known?.project.silences)
    const project = { ...(await this.version(row.ref, row.configVersion, store)), silences }
    this.byRevision.set(row.ref, { revision: row.revision, project })
    this.recent.forget(row.ref)
    return project
  }

  /** The project under any version of its document. */
  async version(ref: string, version: number, store = this.store): Promise<Project> {
    const row = await findConfig(store, ref, version)
    if (!row) return compileProject(ref, 0, readDocument({}))
    let project = this.bySealedText.get(row.sealed)
    if (!project) {
      project = compileProject(ref, version, readStored(this.open(row)))
      if (this.bySealedText.size >= KEPT_VERSIONS) this.bySealedText.clear()
      this.bySealedText.set(row.sealed, project)
    }
    return project
  }

  open(row: ConfigRow): WrittenDocument {
    return JSON.parse(this.vault.open(row.sealed, row.projectRef)) as WrittenDocument
  }

  seal(ref: string, written: WrittenDocument): string {
    return this.vault.seal(JSON.stringify(written), ref)
  }

  /** After this process changed the project, so that it sees its own change at once. */
  forget(ref: string): void {
    this.recent.forget(ref)
  }
}

/** A newer replica may have saved what this one cannot read. That is no fault of the sender, who must try again. */
function readStored(written: WrittenDocument): Document {
  try {
    return readDocument(written)
  } catch {
    throw new Refusal(
      'unavailable',
      "this version cannot read the project's stored document; upgrade it, or save another",
    )
  }
}
