import type postgres from 'postgres'
import { byKeyOnly } from './plans.ts'
import type { Rows } from './row-list.ts'
import type { Prepared, Store } from './store.ts'

/** Postgres's `unknown`, for which it takes the type from the statement. */
const UNKNOWN = 705

interface Held {
  text: string | Uint8Array
}

/** For the driver's settings: a parameter whose text is ready, as a string or as UTF-8. */
export const READY_TEXT = { to: UNKNOWN, from: [], serialize: ({ text }: Held): Held['text'] => text }

/** The SQL of some rows, with all their fields or only these. */
export type Relation = (only?: readonly string[]) => string

/** A statement that takes lists of rows. Its own parameters come `first`, from `$1`. */
export class RowStatement<Result extends object = postgres.Row> {
  private readonly texts = new Map<string, string>()

  constructor(private readonly write: (store: Store, ...relations: Relation[]) => string) {}

  query(store: Store, lists: readonly Rows[], first: readonly string[] = []): postgres.PendingQuery<Result[]> {
    return this.make(store, lists, first).query
  }

  /** As a commit of its own. */
  commit(store: Store, lists: readonly Rows[], first: readonly string[]): Prepared<Result[]> {
    const { query, held } = this.make(store, lists, first)
    const planning = byKeyOnly(store, { keepPlans: true })
    return async () => {
      const [, results] = await store.sql.batch([planning, query])
      // The driver's batch outlives every collection but a full one, and its bytes would bring that on sooner.
      for (const each of held) if (each) each.text = ''
      return results
    }
  }

  private make(
    store: Store,
    lists: readonly Rows[],
    first: readonly string[],
  ): { query: postgres.PendingQuery<Result[]>; held: (Held | null)[] } {
    const held: (Held | null)[] = first.map((text) => ({ text }))
    const relations: Relation[] = []
    let key = store.distributed ? 'distributed' : ''
    for (const { parameters, shape, relation } of lists) {
      relations.push(relation.bind(null, held.length))
      for (const text of parameters) held.push(text === null ? null : { text })
      key += ` ${shape}`
    }
    const text = this.texts.get(key) ?? this.write(store, ...relations)
    this.texts.set(key, text)
    const typed = held.map((each) => store.sql.typed(each, UNKNOWN))
    return { query: store.sql.unsafe<Result[]>(text, typed as never[], { prepare: true }), held }
  }
}
