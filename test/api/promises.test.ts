import fc from 'fast-check'
import { expect, test } from 'vitest'
import type { Json } from '../support/fakes/receiver.ts'
import { P, useGateway } from '../support/gateway.ts'

// Random reports, actions, documents, silences, receiver failures, restarts and clock jumps. Each time that things
// come to rest, what the receivers believe must agree with the issues. MODEL_SEEDS=50 runs more of them.

const t = useGateway()
const SEEDS = Number(process.env.MODEL_SEEDS ?? 4)
const one = fc.constantFrom
const maybe = (...values) => one(undefined, undefined, ...values)

const Document = fc.record({
  rules: fc.array(
    fc.record({
      match: maybe({ severity: 'ERROR' }, { labels: 'cluster="eu"' }),
      to: one(['audit'], ['pager'], ['audit', 'pager'], ['audit', 'pager']),
      stop: maybe(true),
      after: maybe('10m'),
      remind_every: maybe('45m'),
      resolve_hold: maybe('3m'),
      group: maybe({ by: 'cluster' }),
      except: maybe(undefined, 'mornings'),
    }),
    { minLength: 1, maxLength: 3 },
  ),
  flapping: maybe({ transitions: 3, within: '10m' }),
  inhibit: one([], [{ source: { type: 'cause' }, target: { type: 'symptom' }, equal: 'cluster' }]),
  rate_limit: one(false, false, { messages: 3, per: '1m' }),
  without: maybe(undefined, undefined, 'audit', 'pager'),
})
const Subject = fc.record({ type: one('cause', 'symptom', 'symptom'), fingerprint: one('eu-1', 'eu-2', 'us-1') })
const Report = fc.record({ subject: Subject, state: one('open', 'open', 'resolved'), severity: one('ERROR', 'WARN') })
const step = (weight: number, fields: object) => ({ weight, arbitrary: fc.record(fields) })
const Step = fc.oneof(
  step(8, { reports: fc.array(Report, { minLength: 1, maxLength: 5 }) }),
  step(3, { action: one('resolve', 'dismiss', 'snooze', 'reopen', 'reopen', 'acknowledge'), subject: Subject }),
  step(4, { wait: one('1s', '40s', '2m', '6m', '3h') }),
  step(1, { document: Document }),
  step(1, { silence: one('cluster="eu"', 'type="symptom"'), for: one('5m', '5m', '6h') }),
  step(1, { expire: fc.nat(3) }),
  step(1, { receiver: one('hook', 'pager'), failure: one({ status: 503 }, 'drop', null) }),
  step(1, { restart: one('0', '20m') }),
)

let document: Json

async function take(step) {
  if (step.reports) {
    const findings = step.reports.map(({ subject, ...rest }) => ({
      ...subject,
      ...rest,
      labels: { cluster: subject.fingerprint.slice(0, 2) },
    }))
    await t.ok('POST', `${P}/issues`, findings)
  } else if (step.action) {
    const { status } = await t.request('POST', `${P}/issues/${step.action}`, { ...step.subject, for: '8m' })
    expect([200, 404, 409]).toContain(status)
  } else if (step.document) {
    const { rules, rate_limit, without, ...rest } = step.document
    document = {
      ...rest,
      windows: [{ name: 'mornings', times: '06:00-12:00' }],
      destinations: t.destinations.filter(({ name }) => name !== without).map((each) => ({ ...each, rate_limit })),
      rules: rules.map((rule, n) => ({ ...rule, name: `r${n}`, to: rule.to.filter((name) => name !== without) })),
    }
    await t.ok('PUT', `${P}/config`, document)
  } else if (step.silence) await t.ok('POST', `${P}/silences`, { matchers: step.silence, for: step.for })
  else if (step.wait) await t.advance(step.wait)
  else if (step.restart) await t.restart(step.restart)
  else if (step.receiver) t[step.receiver].outage(step.failure)
  else {
    const silence = (await t.list('silences?state=active'))[step.expire]
    if (silence) await t.ok('DELETE', `${P}/silences/${silence.id}`)
  }
  await t.gateway.dispatcher.idle()
}

const hasEnded = ({ state }) => state === 'resolved' || state === 'dismissed'

/** The ids of the issues that each receiver holds open, worked out from its messages alone. */
function beliefs(broken: string[]) {
  const audit = new Set<string>()
  const seen = new Set<string>()
  for (const { id, data } of t.hook.messages.flatMap((message) => message.data.notices ?? message)) {
    if (seen.has(id)) continue
    seen.add(id)
    if (!hasEnded(data.event)) audit.add(data.issue.id)
    else if (!audit.delete(data.issue.id)) broken.push('audit was sent an end with no opening')
  }
  const pages = t.pager.openIncidents().map((key) => key.slice(0, 32))
  if (new Set(pages).size < pages.length) broken.push('pager holds two incidents for one issue')
  return { audit, pager: new Set(pages) }
}

/** Who must know of an issue that nothing has held since `from`. It shares no code with routing. */
function mustKnow(issue, { issues, silences, acknowledged, from }): string[] {
  const { cluster, destination } = issue.labels
  const fits = (text: string) => (text.startsWith('cluster') ? cluster === 'eu' : issue.type === 'symptom')
  const causes = issues.filter(
    (other) => other.type === 'cause' && other.labels.cluster === cluster && !hasEnded(other),
  )
  if (issue.state !== 'open' || (document.inhibit.length > 0 && issue.type === 'symptom' && causes.length > 0))
    return []
  if (silences.some(({ matchers, ends_at }) => Date.parse(ends_at) > from && fits(matchers[0]))) return []
  const morning = [from, t.now].some((at) => Math.floor(new Date(at).getUTCHours() / 6) === 1)
  const names: string[] = []
  for (const { match, to, stop, after, except } of document.rules) {
    if ((match?.severity && issue.severity !== 'ERROR') || (match?.labels && !fits(match.labels))) continue
    if (!(except && morning) && !(after && acknowledged.has(issue.id))) names.push(...to)
    if (stop) break
  }
  return names.filter((name) => name !== destination)
}

/** Mends the receivers, outwaits every hold that has an end, and lists the promises that are broken. */
async function atRest(tally: Record<string, number>): Promise<string[]> {
  t.hook.outage(null)
  t.pager.outage(null)
  await t.advance('11m')
  const from = t.now
  for (let round = 0; round < 3 || (await t.list('deliveries?status=pending')).length > 0; round++) {
    if (round > 60) return ['the outbox never empties']
    await t.advance(round < 3 ? '11m' : '1m')
  }
  const broken: string[] = []
  const [issues, silences] = [await t.list('issues'), await t.list('silences')]
  const acknowledged = new Set((await t.list('events?kind=acknowledged')).map((event) => event.issue_id))
  for (const [name, open] of Object.entries(beliefs(broken))) {
    for (const issue of issues) {
      const owed = mustKnow(issue, { issues, silences, acknowledged, from }).includes(name)
      if (hasEnded(issue) && open.has(issue.id))
        broken.push(`${name} was left holding ${issue.type} ${issue.fingerprint}`)
      if (owed && !open.has(issue.id)) broken.push(`${name} was never told of ${issue.type} ${issue.fingerprint}`)
      tally.owed += Number(owed)
      tally.ended += Number(hasEnded(issue))
    }
  }
  return broken
}

async function run(seed: number, sabotage?: () => Promise<unknown>) {
  const tally = { owed: 0, ended: 0 }
  const documents = fc.sample(Document, { seed, numRuns: 3, unbiased: true })
  const steps = fc.sample(Step, { seed, numRuns: 90, unbiased: true })
  for (const [round, first] of documents.entries()) {
    for (const each of [{ document: first }, ...steps.slice(round * 30, round * 30 + 30)]) {
      await take(each)
      await sabotage?.()
    }
    const broken = await atRest(tally)
    if (broken.length > 0) return { broken, tally }
  }
  return { broken: [], tally }
}

test.each(Array.from({ length: SEEDS }, (_, n) => n + 1))(
  'at rest, every receiver agrees with the issues: seed %i',
  { timeout: 120_000 },
  async (seed) => {
    const { broken, tally } = await run(seed)
    expect(broken).toEqual([])
    expect([t.hook.refused, t.pager.refused, t.logs.filter(({ level }) => level === 'error')]).toEqual([[], [], []])
    expect(tally.owed + tally.ended).toBeGreaterThan(0)
  },
)

test.each([
  ['forgets whom it told', 'update advisor.issues set audience = null', /left holding/],
  ['loses its timers', 'update advisor.liveness set wake_at = null', /never told/],
])('the model catches a gateway that %s', { timeout: 120_000 }, async (_, statement, complaint) => {
  const { broken } = await run(1, () => t.database.sql.unsafe(statement))
  expect(broken.join('\n')).toMatch(complaint)
})
