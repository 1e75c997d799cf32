import type { Clock } from '../ports/ports.ts'
import { Silences } from '../routing/silences.ts'
import { type ConfigRow, findConfig } from '../store/configs.ts'
import { findProject, findProjects, noSuchProject, type ProjectRow } from '../store/projects.ts'
import { silencesEndingAfter } from '../store/silences.ts'
import type { Store } from '../store/store.ts'
import { FLEET } from '../values/fleet.ts'
import { Refusal } from '../values/refusal.ts'
import { sizeOf } from '../values/size.ts'
import { type Document, readDocument, type WrittenDocument } from './document.ts'
import { FreshCache, isFresh } from './fresh-cache.ts'
import type { Kinds } from './kinds.ts'
import { compileProject, inherit, type Project } from './project.ts'
import { SharedLookups } from './shared-lookups.ts'
import { SizedCache } from './sized-cache.ts'
import type { Vault } from './vault.ts'

/** Of documents as they are stored, and of their silences. Compiled, they take about ten times as much. */
const KEPT_BYTES = 8 * 1024 * 1024
/** What even an empty document costs, in the same measure, and what a project with none does. */
const DOCUMENT_BYTES = 1024
const PROJECT_BYTES = 256

interface Compiled {
  project: Project
  bytes: number
}

/** One revision of a project: by itself, and as it was last put over the fleet's document. */
interface Loaded {
  /** The latest that this process has read or written. */
  row: ProjectRow
  own: Project
  whole?: { over: Document; project: Project }
}

/** Projects, compiled from their stored documents and kept for reuse. */
export class Catalog {
  private readonly recent: FreshCache<Loaded>
  private readonly byRevision: SizedCache<Loaded>
  private readonly bySealedText: SizedCache<Compiled>
  private readonly blank: Project
  private lastFleet: { at: number; project: Project } | undefined
  /** By this process. A look-up that one of them overtook is not kept. */
  private edits = 0
  private fleetEdits = 0

  constructor(
    private readonly store: Store,
    private readonly vault: Vault,
    private readonly clock: Clock,
    readonly kinds: Kinds,
    keptBytes = KEPT_BYTES,
  ) {
    const rows = new SharedLookups<ProjectRow>(
      (refs) => findProjects(store, refs),
      ({ ref }) => ref,
    )
    this.recent = new FreshCache(clock, async (ref) => {
      const row = await rows.get(ref)
      return row && this.load(store, row)
    })
    this.byRevision = new SizedCache(keptBytes, (ref) => this.recent.forget(ref))
    this.bySealedText = new SizedCache(keptBytes / 4)
    this.blank = compileProject(FLEET, 0, readDocument({}), kinds)
  }

  /** The project as of a moment ago. Transitions use `at`, so routing never works from an old document. */
  async get(ref: string): Promise<Project> {
    const project = await this.find(ref)
    if (!project) throw noSuchProject()
    return project
  }

  /** As `get`, for a caller that must not reveal whether the project exists. */
  async find(ref: string): Promise<Project | undefined> {
    if (ref === FLEET) return this.fleet()
    const loaded = await this.recent.get(ref)
    return loaded && this.whole(loaded, await this.fleet())
  }

  /** Runs a query that gives projects' rows in passing, so that `get` need not ask whether those have changed. */
  async refreshBy<Row extends ProjectRow>(query: () => Promise<Row[]>): Promise<Row[]> {
    const at = this.clock()
    const { edits } = this
    const rows = await query()
    for (const row of edits === this.edits ? rows : []) {
      const known = this.unchanged(row)
      if (known) this.recent.put(row.ref, Promise.resolve(known), at)
    }
    return rows
  }

  /** The project exactly as this row has it, over the fleet's document of a moment ago. */
  async at(store: Store, row: ProjectRow): Promise<Project> {
    const loaded = await this.load(store, row)
    return row.ref === FLEET ? loaded.own : this.whole(loaded, await this.fleet(store))
  }

  /** The project's row as last read or written here. It may be out of date, so a write must check it. */
  lastSeen(ref: string): ProjectRow | undefined {
    return this.byRevision.get(ref)?.row
  }

  /** After a commit that left the row so. */
  remember(row: ProjectRow): void {
    const known = this.byRevision.get(row.ref)
    if (known?.row.revision === row.revision) known.row = row
  }

  /** The project under any version of its document. */
  async version(ref: string, version: number, store = this.store): Promise<Project> {
    const { project } = await this.compile(ref, version, store)
    return ref === FLEET ? project : inherit(project, await this.fleet(store), this.kinds)
  }

  /**
   * The fleet's own project as of a moment ago, at version 0 if it has no document. A look-up under way is not shared:
   * it may be waiting for the connection that the caller's transaction holds.
   */
  async fleet(store = this.store): Promise<Project> {
    const at = this.clock()
    if (this.lastFleet && isFresh(this.lastFleet.at, at)) return this.lastFleet.project
    const edits = this.fleetEdits
    const row = await findProject(store, FLEET)
    const project = row ? (await this.load(store, row)).own : this.blank
    if (edits === this.fleetEdits) this.lastFleet = { at, project }
    return project
  }

  private unchanged(row: ProjectRow): Loaded | undefined {
    const known = this.byRevision.get(row.ref)
    if (known?.row.revision !== row.revision) return undefined
    if (row.eventSeq >= known.row.eventSeq) known.row = row
    return known
  }

  private whole(loaded: Loaded, fleet: Project): Project {
    if (loaded.whole?.over !== fleet.document)
      loaded.whole = { over: fleet.document, project: inherit(loaded.own, fleet, this.kinds) }
    return loaded.whole.project
  }

  private async load(store: Store, row: ProjectRow): Promise<Loaded> {
    const unchanged = this.unchanged(row)
    if (unchanged) return unchanged
    const known = this.byRevision.get(row.ref)
    const unexpired = await silencesEndingAfter(store, row.ref, this.clock())
    const compiled = await this.compile(row.ref, row.configVersion, store)
    const silences = unexpired.length === 0 ? this.blank.silences : new Silences(unexpired, known?.own.silences)
    const loaded = { row, own: { ...compiled.project, silences } }
    this.byRevision.set(row.ref, loaded, compiled.bytes + sizeOf(unexpired))
    this.recent.forget(row.ref)
    return loaded
  }

  private async compile(ref: string, version: number, store: Store): Promise<Compiled> {
    const row = version === 0 ? undefined : await findConfig(store, ref, version)
    if (!row) return { project: { ...this.blank, ref }, bytes: PROJECT_BYTES }
    const compiled = this.bySealedText.get(row.sealed) ?? {
      project: compileProject(ref, version, readStored(this.open(row), this.kinds, ref), this.kinds),
      bytes: DOCUMENT_BYTES + row.sealed.length,
    }
    this.bySealedText.set(row.sealed, compiled, compiled.bytes)
    return compiled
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
    this.edits += 1
    if (ref !== FLEET) return
    this.lastFleet = undefined
    this.fleetEdits += 1
  }
}

/** A newer replica may have saved what this one cannot read. That is no fault of the sender, who must try again. */
function readStored(written: WrittenDocument, kinds: Kinds, ref: string): Document {
  try {
    return readDocument(written, kinds, ref)
  } catch {
    throw new Refusal(
      'unavailable',
      `this version cannot read the ${ref === FLEET ? 'fleet' : 'project'}'s stored document; upgrade it, load its plugins, or save another`,
    )
  }
}
