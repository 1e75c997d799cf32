import type postgres from 'postgres'
import { STATES, type State } from '../model/finding.ts'
import { SEVERITIES, type Severity } from '../model/severity.ts'

/** Every key given must hold. Within a list, any value will do, except in `labels` and `words`, where all must. */
export interface IssueFilter {
  ids?: string[]
  states?: readonly State[]
  severities?: readonly Severity[]
  /** `*` stands for any text. */
  types?: string[]
  fingerprint?: string
  categories?: string[]
  sources?: string[]
  labels?: [name: string, value: string][]
  words?: string[]
  /** Only issues opened by this event or a later one, which bounds a search. */
  openedFrom?: number
}

function likeLiteral(text: string): string {
  return text.replace(/[\\%_]/g, '\\$&')
}

/** A filter, apart from its states and severities, as `and …` clauses on the issues table. */
export function conditions(sql: postgres.Sql, filter: IssueFilter): postgres.Fragment {
  const { ids, types, fingerprint, categories, sources, labels = [], words = [] } = filter
  const all = [
    filter.openedFrom !== undefined && sql`opened_seq >= ${filter.openedFrom}`,
    ids && sql`id = any(${ids}::uuid[])`,
    types && sql`type like any(${types.map((type) => likeLiteral(type).replaceAll('*', '%'))}::text[])`,
    fingerprint !== undefined && sql`fingerprint = ${fingerprint}`,
    categories &&
      sql`exists (select from jsonb_array_elements_text(categories) name where name ilike any(${categories.map(likeLiteral)}::text[]))`,
    sources && sql`array[source ->> 'kind', source ->> 'ref'] && ${sources}::text[]`,
    ...labels.map(([name, value]) => sql`coalesce(labels ->> ${name}::text, '') = ${value}`),
    ...words.map(
      (word) =>
        sql`concat_ws(' ', title, type collate "default", fingerprint, detail, labels) ilike ${`%${likeLiteral(word)}%`}`,
    ),
  ]
  return all.reduce<postgres.Fragment>((joined, each) => (each ? sql`${joined} and ${each}` : joined), sql``)
}

/** A filter's pairs of `wanted_state` and `wanted_severity`. Each is one ordered stretch of an index. */
export function slices(
  sql: postgres.Sql,
  { states = STATES, severities = SEVERITIES }: IssueFilter,
): postgres.Fragment {
  return sql`unnest(${[...new Set(states)]}::text[]) wanted_state
    cross join unnest(${[...new Set(severities)]}::text[]) wanted_severity`
}
