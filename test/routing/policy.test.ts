import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { parseDocument } from '../../src/config/document.ts'
import { compileProject } from '../../src/config/project.ts'
import { inhibits } from '../../src/routing/inhibition.ts'
import { alertLabel, alertLabels } from '../../src/routing/labels.ts'
import { compileMatch } from '../../src/routing/match.ts'
import { Silences } from '../../src/routing/silences.ts'

const issue = (more = {}) => ({
  id: 'id',
  type: 'logs/slow',
  fingerprint: 'f',
  state: 'open',
  severity: 'WARN',
  categories: [],
  source: { kind: 'manual' },
  labels: {},
  ...more,
})
const policyOf = (document: object) => compileProject('p', 1, parseDocument(document)).policy

test('the index of rules finds exactly what a scan finds', () => {
  const word = fc.constantFrom('', 'a', 'ab', 'abb', 'b', 'ba', 'AB')
  const regex = fc
    .array(
      fc.constantFrom('a', 'b', 'ab?', 'b*', 'b+', '.*', '|', '(a|b)', 'b{0,2}', '[a|b]', '(?i)', String.raw`b\Q\E?`),
      { maxLength: 3 },
    )
    .map((parts) => parts.join(''))
  const matcher = fc
    .tuple(
      fc.constantFrom('x', 'type'),
      fc.oneof(fc.tuple(fc.constantFrom('=', '!='), word), fc.tuple(fc.constantFrom('=~', '!~'), regex)),
    )
    .map(([name, [operator, value]]) => `${name}${operator}"${value}"`)
  const type = fc.option(fc.subarray(['a', 'ab', 'a*', '*b', 'b*a'], { minLength: 1 }), { nil: undefined })
  const matches = fc.array(fc.record({ type, labels: fc.array(matcher, { maxLength: 2 }) }), {
    minLength: 20,
    maxLength: 20,
  })
  const subjects = fc.array(fc.record({ type: word, labels: fc.record({ x: word, type: word }) }), { minLength: 20 })
  fc.assert(
    fc.property(matches, subjects, (given, subjects) => {
      const document = parseDocument({ rules: given.map((match, n) => ({ name: `r${n}`, match, to: [] })) })
      const { policy } = compileProject('p', 1, document)
      for (const each of subjects.map(issue))
        expect(policy.rulesFor(each)).toEqual(document.rules.filter((rule) => compileMatch(rule.match)(each)))
    }),
    { seed: 1, numRuns: 60 },
  )
})

test('a rule neither takes nor stops what fits its unless', () => {
  const unless = [{ severity: 'INFO' }, { severity: 'WARN', type: 'logs/*' }]
  const { rulesFor } = policyOf({
    rules: [
      { name: 'first', unless, to: [], stop: true },
      { name: 'next', to: [] },
    ],
  })
  const subjects = [{ severity: 'INFO' }, {}, { type: 'other' }, { severity: 'ERROR' }]
  expect(subjects.flatMap((more) => rulesFor(issue(more)).map(({ name }) => name))).toEqual([
    'next',
    'next',
    'first',
    'first',
  ])
})

test('an alert keeps its own labels, any other issue gains those that identify it, and both answer to type', () => {
  const alert = issue({ source: { kind: 'vmalert' }, labels: { alertname: 'Slow' } })
  const native = issue({ source: { kind: 'vmalert' }, labels: { severity: 'own' } })
  expect(alertLabels(alert)).toEqual({ alertname: 'Slow' })
  expect(alertLabels(native)).toEqual({ alertname: 'logs/slow', severity: 'own', fingerprint: 'f' })
  const silences = new Silences([{ id: 's', matchers: ['type=~"logs/.*"', 'constructor=""'], startsAt: 1, endsAt: 3 }])
  for (const each of [alert, native]) {
    for (const name of ['alertname', 'severity']) expect(alertLabel(each, name)).toBe(alertLabels(each)[name] ?? '')
    expect([0, 1, 2, 3].map((now) => silences.on(each, now).length)).toEqual([0, 1, 1, 0])
  }
})

test('an issue on both sides of an inhibit rule is held only by one that is on the source side alone', () => {
  const { inhibitSidesOf } = policyOf({
    inhibit: [{ source: { severity: ['ERROR', 'WARN'] }, target: { severity: ['WARN', 'INFO'] }, equal: 'missing' }],
  })
  const inhibitSides = ['ERROR', 'WARN', 'INFO'].flatMap((severity) => inhibitSidesOf(issue({ severity })))
  expect(new Set(inhibitSides.map(({ key }) => key)).size).toBe(1)
  expect(
    inhibitSides.map((own) => inhibitSides.filter((other) => inhibits(other, own)).map(({ side }) => side)),
  ).toEqual([[], ['source'], ['source', 'both']])
})

describe('tests in the document', () => {
  const document = (tests: object[], more = {}) => ({
    destinations: ['chat', 'pager', 'spare'].map((name) => ({ name, kind: 'webhook', url: 'https://example.com' })),
    windows: [{ name: 'night', times: '22:00-06:00' }],
    types: [{ type: 'grave', default_severity: 'ERROR' }],
    rules: [
      { name: 'dev', match: { labels: 'env="dev"' }, to: [], stop: true },
      { name: 'page', match: { severity: 'ERROR' }, to: 'pager', after: '5m' },
      { name: 'all', to: 'chat', except: 'night' },
    ],
    tests,
    ...more,
  })

  test('pass when exactly the expected destinations are reached', () => {
    const tests = [
      { finding: { type: 'grave' }, expect: ['chat', 'pager'] },
      { finding: { type: 'a', severity: 'critical' }, at: '2027-01-01T23:00:00Z', expect: 'pager' },
      { finding: { type: 'grave', labels: { env: 'dev' } }, expect: [] },
    ]
    expect(parseDocument(document(tests)).tests).toHaveLength(3)
  })

  test.each([
    [
      { name: 'quiet', finding: { type: 'grave' }, expect: 'chat' },
      'tests[0]: "quiet" fails: rule "page" also sends it to "pager"',
    ],
    [{ finding: { type: 'a' }, expect: ['chat', 'pager'] }, 'does not reach "pager", as rule "page" does not match'],
    [{ finding: { type: 'a', labels: { env: 'dev' } }, expect: 'chat' }, 'rule "dev" stops it before "all"'],
    [{ finding: { type: 'a' }, at: '2027-01-01T23:00:00Z', expect: 'chat' }, 'rule "all" holds it'],
    [{ finding: { type: 'a' }, expect: ['chat', 'spare'] }, 'no rule names that'],
    [{ finding: { type: 'a' }, expect: 'nobody' }, 'tests[0].expect[0]: no destination is named "nobody"'],
    [{ finding: { type: 'a', lables: {} }, expect: 'chat' }, 'tests[0].finding.lables: is not a known key'],
  ])('%j is refused', (sample, fault) => {
    expect(() => parseDocument(document([sample]))).toThrow(fault)
  })

  test.each([
    [{ windows: [] }, 'rules[2].except[0]: no window is named "night"'],
    [{ flapping: { transitions: 1, within: '5m' } }, 'flapping.transitions'],
    [{ rules: [{ name: 'r', to: [], after: 15 }] }, 'rules[0].after: must be a duration with a unit'],
    [
      { destinations: [{ name: 'a', kind: 'webhook', url: 'https://example.com', rate_limit: 5 }] },
      'rate_limit: must be false, or',
    ],
  ])('so is %j', (more, fault) => {
    expect(() => parseDocument(document([], more))).toThrow(fault)
  })
})
