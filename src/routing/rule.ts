import * as v from 'valibot'
import { EVENT_KINDS } from '../model/event.ts'
import { Name, oneOrMany } from '../model/options.ts'
import { Match } from './match.ts'

export const Rule = v.strictObject({
  name: Name,
  match: v.optional(Match),
  /** May be empty: with `stop`, that keeps matching issues from the rules below. */
  to: oneOrMany(Name),
  events: v.optional(v.pipe(oneOrMany(v.picklist(EVENT_KINDS)), v.minLength(1, 'must not be empty'))),
  stop: v.optional(v.boolean(), false),
})
export type Rule = v.InferOutput<typeof Rule>
