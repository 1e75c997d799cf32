import { hash } from 'node:crypto'
import * as v from 'valibot'
import { hasEnded, type Issue } from '../model/issue.ts'
import { Name, oneOrMany } from '../values/options.ts'
import { alertLabel } from './labels.ts'
import { compileMatch, Match, type Matchable, matchClues, matchField } from './match.ts'
import { Shortlist } from './shortlist.ts'

export const InhibitRule = v.strictObject({
  name: v.optional(Name),
  source: Match,
  target: Match,
  equal: v.optional(oneOrMany(v.pipe(v.string(), v.nonEmpty())), []),
})
export type InhibitRule = v.InferOutput<typeof InhibitRule>

export type Side = 'source' | 'target' | 'both'

/** An issue's place in one inhibit rule. Issues share a key when they agree on the rule's `equal` labels. */
export interface InhibitSide {
  key: string
  side: Side
  issueId: string
}

export type NamedSide = InhibitSide & { rule: string }

/** As much of an issue as silences and inhibit rules look at. */
export type Suppressible = Matchable & Pick<Issue, 'id' | 'state' | 'fingerprint'>

/** Gives the sides of an issue: none once it has ended. A snoozed cause is still a cause. */
export function compileInhibition(rules: readonly InhibitRule[]): (issue: Suppressible) => NamedSide[] {
  const halves = rules.flatMap((rule, position) =>
    (['source', 'target'] as const).map((side) => ({ rule, position, side, test: compileMatch(rule[side]) })),
  )
  const shortlist = new Shortlist(halves, ({ rule, side }) => matchClues(rule[side]))
  return (issue) => {
    if (rules.length === 0 || hasEnded(issue.state)) return []
    const inhibitSides = new Map<number, NamedSide>()
    for (const { rule, position, side, test } of shortlist.find((field) => matchField(issue, field))) {
      if (!test(issue)) continue
      const values = rule.equal.map((name) => alertLabel(issue, name))
      inhibitSides.set(position, {
        key: hash('sha256', JSON.stringify([position, values])).slice(0, 32),
        side: inhibitSides.has(position) ? 'both' : side,
        issueId: issue.id,
        rule: rule.name ?? `inhibit[${position}]`,
      })
    }
    return [...inhibitSides.values()]
  }
}

/** As in Alertmanager, an issue on both sides of a rule is not held by another on both sides, nor by itself. */
export function inhibits(other: InhibitSide, own: InhibitSide): boolean {
  return own.side === 'target' ? other.side !== 'target' : own.side === 'both' && other.side === 'source'
}
