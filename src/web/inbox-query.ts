import type { Context } from 'hono'
import * as v from 'valibot'
import { PERIODS, type Period } from '../app/activity.ts'
import { IssueQuery } from '../app/issues.ts'
import { queryOf } from '../http/mount.ts'
import { parse } from '../values/parse.ts'
import type { Parameters } from './links.ts'

export const PeriodName = v.picklist(Object.keys(PERIODS) as Period[])

const Look = v.object({ group: v.optional(v.literal('type')), period: v.optional(PeriodName, '24h') })

export interface InboxQuery extends v.InferOutput<typeof Look> {
  /** The URL's parameters without the cursor, to make links from. */
  given: Parameters
  query: IssueQuery
}

/** The API's filters, except that the default state is `open` and that `all` asks for every one. */
export function inboxQuery(c: Context): InboxQuery {
  const { cursor, ...given } = queryOf(c)
  const state = given.state === 'all' ? undefined : (given.state ?? 'open')
  return { given, query: parse(IssueQuery, { limit: '50', ...given, state, cursor }), ...parse(Look, given) }
}

/** Whether it has a filter that the project's counts do not follow. */
export function isNarrowed({ type, fingerprint, category, source, label, q }: IssueQuery): boolean {
  return [type, fingerprint, category, source, label, q].some((given) => given !== undefined)
}

export function valuesOf(given: Parameters, name: string): string[] {
  return [given[name] ?? []].flat()
}

export function withValue(given: Parameters, name: string, value: string): Parameters {
  return { ...given, [name]: [...new Set([...valuesOf(given, name), value])] }
}

export function withoutValue(given: Parameters, name: string, value: string): Parameters {
  return { ...given, [name]: valuesOf(given, name).filter((each) => each !== value) }
}

/** Moves `team=db` and `type:metrics/*` out of the search words and into filters. Undefined if there are none. */
export function liftFilters({ given, query }: InboxQuery): Parameters | undefined {
  let lifted = given
  const words: string[] = []
  for (const word of query.q?.match(/[\w.-]+="[^"]*"|\S+/g) ?? []) {
    const [, name, value] = /^(type|source|category):(.+)$/.exec(word) ?? []
    if (name && value) lifted = withValue(lifted, name, value)
    // With a comma it is a pasted fingerprint, which is searched for as text.
    else if (/^[\w.-]+=(?:"[^"\\]*"|[^~,"][^,"]*)$/.test(word)) lifted = withValue(lifted, 'label', word)
    else words.push(word)
  }
  return lifted === given ? undefined : { ...lifted, q: words.join(' ') || undefined }
}
