import { type Btree, btree, uncoveredLeaves } from './btree.ts'
import { MAX_COLUMNS } from './candidates.ts'
import { type Catalog, readCatalog } from './catalog.ts'
import { choose, type Limits } from './choose.ts'
import { type Case, Costs } from './costs.ts'
import type { Key } from './expression.ts'
import type { Relation } from './plan.ts'
import { type Estimate, type Planner, withPlanner } from './planner.ts'
import { type Failure, failure, mayUse, type Outlined, outline, type Query, toQuery } from './query.ts'
import { orRejection, Rejected, type Session } from './session.ts'
import { shortlist } from './shortlist.ts'
import type { Statement } from './statement.ts'
import { type Appraise, appraiser, eachGivenTheRest, onEqualTerms, sum, type Worth } from './worth.ts'

export interface Definition extends Relation {
  keys: Key[]
}

export interface AdviceOptions extends Limits {
  maxColumns?: number
  /** Earlier advice. What is still missing of it is chosen first, so that no near-equal rival takes its place. */
  standing?: Definition[]
  onProgress?(message: string): void
}

export interface Recommendation extends Worth {
  index: Btree
  sizeBytes: number
}

export interface Advice {
  /** Best gain first. Only a standing one can have no benefit. */
  recommendations: Recommendation[]
  planned: { statement: Statement; before: Estimate; after: Estimate }[]
  failures: Failure[]
}

/** Past this many pairs of index and query, the search tries an index only on the queries that it was derived from. */
const MAX_PAIRS = 1500

export function gainOf({ benefit, sizeBytes }: Recommendation): number {
  return benefit / Math.max(sizeBytes, 1)
}

export function advise(session: Session, statements: Statement[], options: AdviceOptions): Promise<Advice> {
  const { maxColumns = MAX_COLUMNS, standing = [], onProgress = () => {} } = options
  return withPlanner(session, async (planner) => {
    onProgress(`Planning ${statements.length === 1 ? 'the statement' : `${statements.length} statements`}`)
    const outlined: Outlined[] = []
    const failures: Failure[] = []
    for (const statement of statements) {
      const result = await outline(planner, statement)
      if ('code' in result) failures.push(result)
      else outlined.push(result)
    }
    const relations = outlined.flatMap(({ accesses, writes }) => [...accesses, ...writes]).map((use) => use.relation)
    const catalog = await readCatalog(session, [...relations, ...standing])
    const queries = outlined.map((each) => toQuery(each, catalog, maxColumns))
    const kept = standing.flatMap((definition) => stillMissing(definition, catalog) ?? [])

    await keepBuildable(planner, queries, kept)
    const costs = new Costs(planner)
    const moves = await shortlist(queries, costs)
    const sizes = new Map<Btree, number>()
    for (const index of new Set([...kept, ...moves.flat()])) {
      const size = await orRejection(planner.sizeOf(index))
      sizes.set(index, size instanceof Rejected ? 0 : size)
    }
    const sizeOf = (index: Btree): number => sizes.get(index) ?? 0
    onProgress(`Promising indexes to compare: ${sizes.size}`)
    const appraise = appraiser(queries, costs, mayUse)
    const confirm = onEqualTerms(appraise, queries)
    const pairs = sum([...sizes.keys()].map((index) => queries.filter((query) => mayUse(query, index)).length))
    const search =
      pairs > MAX_PAIRS ? appraiser(queries, costs, (query, index) => query.candidates.includes(index)) : appraise
    const onChoice = (count: number): void => onProgress(`Chosen so far: ${count}`)
    const chosen = await choose({ ...options, moves, kept, sizeOf, appraise: search, confirm, onChoice })

    const confirmed = await credit(chosen, kept, confirm)
    const recommendations = (await credit(chosen, kept, appraise))
      .map((worth, at) => ({ ...worth, improvement: confirmed[at]?.improvement ?? 0, sizeBytes: sizeOf(worth.index) }))
      .sort((a, b) => gainOf(b) - gainOf(a))
    await costs.load(queries.map((query): Case => [query, chosen]))
    for (const [query, rejection] of costs.rejections) failures.push(failure(query.statement, rejection))
    const planned = queries
      .filter((query) => !costs.rejections.has(query))
      .map((query) => ({ statement: query.statement, before: costs.of(query, []), after: costs.of(query, chosen) }))
    return { recommendations, planned, failures }
  })
}

function stillMissing({ keys, ...relation }: Definition, catalog: Catalog): Btree | undefined {
  const table = catalog(relation)
  if (!table || !keys.every((key) => table.columns.has(key.column))) return undefined
  const index = btree(table, keys)
  return uncoveredLeaves(index).length > 0 ? index : undefined
}

/** Leaves each query the candidates that can be built (a json column has no B-tree), with one object for each id. */
async function keepBuildable(planner: Planner, queries: Query[], kept: Btree[]): Promise<void> {
  const byId = new Map([...queries.flatMap((query) => query.candidates), ...kept].map((index) => [index.id, index]))
  const columns = new Map<string, boolean>()
  for (const { id, table, keys } of byId.values()) {
    for (const { column } of keys) {
      const alone = btree(table, [{ column, descending: false, nullsFirst: false }])
      if (!columns.has(alone.id)) {
        const size = await orRejection(planner.sizeOf(alone))
        // A lock or a timeout says nothing about the column. Its queries meet the same trouble, and are reported.
        columns.set(alone.id, !(size instanceof Rejected) || ['55P03', '57014'].includes(size.code))
      }
      if (!columns.get(alone.id)) byId.delete(id)
    }
  }
  for (const query of queries) query.candidates = query.candidates.flatMap(({ id }) => byId.get(id) ?? [])
}

/** What each index adds to the rest. A standing one that the rest make needless is judged alone, as none is built. */
async function credit(chosen: Btree[], kept: Btree[], appraise: Appraise): Promise<(Worth & { index: Btree })[]> {
  const alone = await appraise(kept.map((index) => ({ index, from: [], to: [index] })))
  const together = await appraise(eachGivenTheRest(chosen))
  return together.map((worth) => {
    const own = alone.find(({ index }) => index === worth.index)
    return own && own.benefit > worth.benefit ? own : worth
  })
}
