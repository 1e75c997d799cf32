import * as v from 'valibot'
import { labelValue } from '../model/finding.ts'
import type { Issue } from '../model/issue.ts'
import { SEVERITIES } from '../model/severity.ts'
import { oneOrMany } from '../values/options.ts'
import { globTest, MatcherText, matchesAll } from './matchers.ts'
import { type Clue, matcherClues } from './shortlist.ts'

const Word = v.pipe(v.string(), v.nonEmpty())

export const AnyCaseSeverity = v.pipe(v.string(), v.trim(), v.toUpperCase(), v.picklist(SEVERITIES))

function anyOf<S extends v.GenericSchema>(item: S) {
  return v.optional(v.pipe(oneOrMany(item), v.minLength(1, 'must not be empty; leave it out to match everything')))
}

/** Which issues something applies to. Every key given must hold; within a key, any value will do, except `labels`. */
export const Match = v.strictObject({
  severity: anyOf(AnyCaseSeverity),
  type: anyOf(Word),
  categories: anyOf(Word),
  source: anyOf(Word),
  labels: v.optional(
    v.pipe(
      oneOrMany(MatcherText),
      v.transform((lists) => lists.flat()),
    ),
  ),
})
export type Match = v.InferOutput<typeof Match>

export type Matchable = Pick<Issue, 'type' | 'severity' | 'categories' | 'source' | 'labels'>

export function compileMatch({
  severity,
  type,
  categories,
  source,
  labels,
}: Match = {}): (issue: Matchable) => boolean {
  const types = type?.map(globTest)
  const wanted = categories && new Set(categories.map((category) => category.toUpperCase()))
  return (issue) =>
    (!severity || severity.includes(issue.severity)) &&
    (!types || types.some((test) => test(issue.type))) &&
    (!wanted || issue.categories.some((category) => wanted.has(category.toUpperCase()))) &&
    (!source || source.some((name) => name === issue.source.kind || name === issue.source.ref)) &&
    (!labels || matchesAll(labels, issue.labels))
}

/** For a Shortlist. A label's field has a leading `=`, so that a label named `type` is not taken for the type. */
export function matchClues({ type, labels = [] }: Match = {}): Clue[] {
  const clues = labels.flatMap((matcher) => matcherClues(matcher, `=${matcher.name}`))
  const heads = type?.map((pattern) => pattern.split('*', 1)[0] ?? '')
  if (heads && !heads.includes(''))
    clues.push({ field: 'type', values: heads, prefix: type?.some((pattern) => pattern.includes('*')) ?? false })
  return clues
}

export function matchField(issue: Matchable, field: string): string {
  return field === 'type' ? issue.type : labelValue(issue.labels, field.slice(1))
}
