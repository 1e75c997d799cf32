import type { IssueEvent } from '../model/event.ts'
import { compileMatch, type Matchable } from './match.ts'
import type { Rule } from './rule.ts'

/** As much of a destination as routing needs to know. */
export interface Recipient {
  kind: string
  holdsIncidents: boolean
  wantsUpdate(event: IssueEvent): boolean
}

/** One version of a project's document, ready to route by. */
export interface Policy {
  version: number
  destinations: ReadonlyMap<string, Recipient>
  /** The rules that apply to an issue, in order, up to the first with `stop`. */
  rulesFor(issue: Matchable): Rule[]
}

export function compilePolicy(version: number, rules: readonly Rule[], destinations: Policy['destinations']): Policy {
  const compiled = rules.map((rule) => ({ rule, test: compileMatch(rule.match) }))
  return {
    version,
    destinations,
    rulesFor(issue) {
      const matching: Rule[] = []
      for (const { rule, test } of compiled) {
        if (!test(issue)) continue
        matching.push(rule)
        if (rule.stop) break
      }
      return matching
    },
  }
}
