import * as v from 'valibot'
import { FindingInput } from '../../adapters/sources/native.ts'
import { severityOf } from '../model/severity.ts'
import { selfReport, windowHold } from '../routing/holds.ts'
import type { Matchable } from '../routing/match.ts'
import { compilePolicy, type Policy, type Sections } from '../routing/policy.ts'
import { Name, oneOrMany } from '../values/options.ts'
import { fieldPath } from '../values/parse.ts'
import type { Fault } from '../values/refusal.ts'
import { Time } from '../values/time.ts'
import { compileTypes, type OwnType } from './types.ts'

export const RuleTest = v.strictObject({
  name: v.optional(v.string()),
  finding: v.strictObject({ ...FindingInput.entries, fingerprint: v.optional(FindingInput.entries.fingerprint) }),
  /** Windows count only with this, so that a document does not pass by day and fail by night. */
  at: v.optional(Time),
  expect: oneOrMany(Name),
})
type RuleTest = v.InferOutput<typeof RuleTest>

/** Runs a document's `tests` against its own rules. */
export function* failedTests(document: Sections & { tests: RuleTest[]; types: OwnType[] }): Generator<Fault> {
  if (document.tests.length === 0) return
  const policy = compilePolicy(0, document, new Map())
  const types = compileTypes(document.types)
  for (const [index, test] of document.tests.entries()) {
    const { type, severity, categories, labels, source } = test.finding
    const issue: Matchable = {
      type,
      severity: severityOf(severity ?? undefined) ?? types.get(type)?.default_severity ?? 'WARN',
      categories: categories ?? types.get(type)?.categories ?? [],
      labels: labels ?? {},
      source: { kind: source?.kind ?? 'manual', ref: source?.ref ?? undefined },
    }
    for (const surprise of surprises(test, issue, document, policy))
      yield { field: fieldPath(['tests', index]), message: `${test.name ? `"${test.name}" ` : ''}fails: ${surprise}` }
  }
}

function* surprises(
  { at, expect }: RuleTest,
  issue: Matchable,
  { rules }: Sections,
  policy: Policy,
): Generator<string> {
  const matching = policy.rulesFor(issue)
  const stopper = matching.find((rule) => rule.stop)
  for (const destination of new Set([...expect, ...matching.flatMap((rule) => rule.to)])) {
    const naming = rules.filter((rule) => rule.to.includes(destination))
    const obstacles = naming.map((rule) => {
      if (stopper && rules.indexOf(rule) > rules.indexOf(stopper))
        return `rule "${stopper.name}" stops it before "${rule.name}"`
      if (!matching.includes(rule)) return `rule "${rule.name}" does not match`
      const hold = selfReport(issue, destination) ?? (at === undefined ? undefined : windowHold(rule, policy, at))
      return hold && `rule "${rule.name}" holds it (${hold.why})`
    })
    const sender = naming[obstacles.indexOf(undefined)]
    if (sender && !expect.includes(destination)) yield `rule "${sender.name}" also sends it to "${destination}"`
    if (!sender && expect.includes(destination))
      yield `it does not reach "${destination}", as ${obstacles.slice(0, 5).join(', and ') || 'no rule names that'}`
  }
}
