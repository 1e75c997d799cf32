import { digest } from '../model/digest.ts'
import type { Issue } from '../model/issue.ts'
import type { IssueFilter } from './issue-filter.ts'

// Terms only narrow the candidates. Each is still tested against the filter itself.

export type Searchable = Pick<Issue, 'type' | 'fingerprint' | 'title' | 'detail' | 'categories' | 'labels' | 'source'>

const TERM_CHARS = 64
const MOST_WORDS = 2000
/** Scripts written without spaces have no words to index, so a search for them reads the issues. */
const WORD = /[\p{sc=Latin}\p{sc=Cyrillic}\p{sc=Greek}\d]+/gu

function quoted(term: string): string {
  return `'${term.slice(0, TERM_CHARS).replace(/['\\]/g, '$&$&')}'`
}

function exact(...parts: string[]): string {
  return quoted(`=${digest(parts).toString(36)}`)
}

function wordsIn(text: string): string[] {
  return text.toLowerCase().match(WORD) ?? []
}

/** As the text of a tsvector. */
export function termsOf({ type, fingerprint, title, detail, categories, labels, source }: Searchable): string {
  const pairs = Object.entries(labels)
  const words = new Set(wordsIn([title, type, ...pairs.flat(), fingerprint, detail].join(' ')))
  return [
    quoted(`/${type}`),
    exact('fingerprint', fingerprint),
    ...[source.kind, source.ref ?? source.kind].map((name) => exact('source', name)),
    ...categories.slice(0, MOST_WORDS).map((category) => exact('category', category.toLowerCase())),
    ...pairs.slice(0, MOST_WORDS).map(([name, value]) => exact('label', name, value)),
    ...[...words].slice(0, MOST_WORDS).map(quoted),
  ].join(' ')
}

/** The text of a tsquery, or nothing when the filter has no part that terms can narrow. */
export function queryOf({
  ids,
  types,
  fingerprint,
  categories,
  sources,
  labels = [],
  words = [],
}: IssueFilter): string | undefined {
  if (ids) return undefined
  const typeTerm = (type: string): string => `${quoted(`/${type.split('*')[0]}`)}${type.includes('*') ? ':*' : ''}`
  const anyOf = [
    types?.some((type) => type.startsWith('*')) ? undefined : types?.map(typeTerm),
    fingerprint === undefined ? undefined : [exact('fingerprint', fingerprint)],
    categories?.map((category) => exact('category', category.toLowerCase())),
    sources?.map((name) => exact('source', name)),
    ...labels.filter(([, value]) => value !== '').map(([name, value]) => [exact('label', name, value)]),
    ...words.flatMap((text) =>
      wordsIn(text).map((word, at, all) => [quoted(word) + (at === all.length - 1 ? ':*' : '')]),
    ),
  ]
  return anyOf.flatMap((terms) => (terms?.length ? `(${terms.join(' | ')})` : [])).join(' & ') || undefined
}
