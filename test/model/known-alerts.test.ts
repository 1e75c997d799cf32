import fc from 'fast-check'
import { expect, test } from 'vitest'
import { Sources } from '../../src/config/sources.ts'
import { KnownAlerts } from '../../src/ingest/known-alerts.ts'
import { reportOf } from '../../src/model/report.ts'
import { MAX_DETAIL_CHARS, MAX_NESTING } from '../../src/values/limits.ts'

const NOW = Date.parse('2026-12-21T05:00:00Z')
const source = new Sources([]).get('vmalert')
const producer = { name: 'vmalert', source: { kind: 'vmalert' }, updateIntervalMs: 0 }
const types = new Map([['metrics/disk', { title: 'The disk is full', remediation: 'Free some' }]])
const payloadOf = (text: string) => ({ bytes: Buffer.from(text), header: () => undefined, query: () => undefined })

function reader(now: number, parsed: number[] = []) {
  return (payload) => {
    const { items } = source.adapter.read(payload, source.config, { now, name: 'vmalert' })
    parsed.push(items.length)
    return items.map((item) => ('finding' in item ? reportOf(item.finding, producer, { ref: 'p', types }, now) : item))
  }
}

function fieldOf(report, field: string) {
  const { title, detail, remediation, metadata, link } = report.prose
  return field === 'prose' ? { title, detail, remediation, metadata, link } : report[field]
}

function outcome(read: () => object[]) {
  try {
    return read().map((entry) =>
      'issueId' in entry ? Object.fromEntries(FIELDS.map((field) => [field, fieldOf(entry, field)])) : entry,
    )
  } catch (error) {
    return error.message
  }
}
const FIELDS = Object.keys(reportOf({ type: 'a', fingerprint: 'b' }, producer, { ref: 'p', types: new Map() }, NOW))

test('an alert that came twice is not parsed again, unless more than its annotations has changed', () => {
  const known = new KnownAlerts()
  const parsed: number[] = []
  const send = (endsAt: string, value: string, by = source, label = '2') =>
    known.read(
      payloadOf(
        JSON.stringify([
          { labels: { a: '1' }, endsAt },
          { labels: { a: label }, annotations: { summary: value } },
        ]),
      ),
      by,
      types,
      NOW,
      reader(NOW, parsed),
    )
  send('2026-12-21T05:03:00Z', 'x')
  send('2026-12-21T05:04:00Z', 'x')
  expect(send('2026-12-21T05:05:00.5Z', 'x').map((report) => report.expiresAt)).toEqual([NOW + 300_500, NOW + 300_000])
  expect(parsed).toEqual([2, 2])
  expect(send('2026-12-21T05:05:00Z', 'y')[1].prose.title).toBe('y')
  expect(parsed).toEqual([2, 2])
  send('2026-12-21T05:05:00Z', 'y', source, '3')
  send('2026-12-21T05:05:00Z', 'y', { ...source })
  expect(parsed).toEqual([2, 2, 1, 2])
})

test('a fleet larger than what is remembered is still mostly spared parsing', () => {
  const known = new KnownAlerts()
  const bodies = Array.from({ length: 60 }, (_, body) =>
    payloadOf(JSON.stringify(Array.from({ length: 1000 }, (_, n) => ({ labels: { a: `${body} ${n}` } })))),
  )
  const pass = () => {
    const parsed: number[] = []
    for (const body of bodies) known.read(body, source, types, NOW, reader(NOW, parsed))
    return parsed.reduce((sum, count) => sum + count, 0)
  }
  expect([pass(), pass()]).toEqual([60_000, 60_000])
  expect(pass()).toBeLessThan(25_000)
})

test('whatever was sent before, the result is that of reading the payload afresh', () => {
  const times = [
    '2026-12-21T05:04:00Z',
    '2026-12-21T07:30:00+02:00',
    '2026-12-21T04:00:00Z',
    '0001-01-01T00:00:00Z',
    '2026-13-01T00:00:00Z',
    '',
  ]
  const time = fc.constantFrom(
    ...times.map((text) => `"${text}"`),
    'null',
    '1797830000',
    '"2026-12-21T05:04:00\\u005a"',
    '"\n"',
  )
  const extra = fc.constantFrom(
    '',
    ',"startsAt":"2026-12-21T05:10:00Z"',
    ',"annotations":{"endsAt":"2026-12-21T06:00:00Z","é":"}],\\"\\\\"}',
    ',"endsAt":"2026-12-21T05:04:00Z"',
    ',"ends\\u0041t":"2026-12-21T05:04:00Z"',
    ',"generatorURL":"endsAt"',
    ',broken',
  )
  const alert = fc
    .tuple(fc.constantFrom('1', '2', ''), fc.option(time), extra)
    .map(
      ([label, endsAt, more]) => `{"labels":{"a":"${label}"}${endsAt === null ? '' : `, "endsAt" : ${endsAt}`}${more}}`,
    )
  const body = fc
    .tuple(fc.array(alert, { maxLength: 3 }), fc.constantFrom(']', ']', ']', ' ]\r\n', '', ',]', ']x', ',1]'))
    .map(([alerts, tail]) => `[${alerts.join(' ,\n')}${tail}`)
  const known = new KnownAlerts()
  fc.assert(
    fc.property(body, fc.constantFrom(NOW, NOW + 60_000, NOW + 600_000), (text, now) => {
      const payload = payloadOf(text)
      expect(outcome(() => known.read(payload, source, types, now, reader(now)))).toEqual(
        outcome(() => reader(now)(payload)),
      )
    }),
    { seed: 11, numRuns: 6000 },
  )
})

test('so it is for known alerts with any annotations, wherever those come', () => {
  const nested = (depth: number) => `{"a":${'['.repeat(depth)}${']'.repeat(depth)}}`
  const annotations = fc.constantFrom(
    '{}',
    '{"summary":"91%"}',
    '{"summary":"92%"}',
    '{ "summary" : " ", "message":"é}\\"😀", "runbook":"https://example.com/a" }',
    '{"title":"a","description":"b","id":12345678901234567890,"annotations":{"generatorURL":"x"}}',
    `{"description":"${'x'.repeat(MAX_DETAIL_CHARS + 1)}"}`,
    '{"a":[}]',
    '{"a":}',
    '{},"annotations":{"summary":"second"}',
    'null',
    '"text"',
    '[{}]',
    nested(MAX_NESTING - 3),
    nested(MAX_NESTING - 2),
  )
  const link = fc.constantFrom('"http://vm:8880/é?a=\\u0026"', '""', 'null', '"a","generatorURL":"http://b"')
  const alert = fc
    .tuple(fc.constantFrom('{"alertname":"Disk"}', '{"advisor_type":"metrics/disk"}'), annotations, link, fc.nat(3))
    .map(([labels, words, url, turn]) => {
      const fields = [
        `"annotations": ${words}`,
        '"endsAt":"2026-12-21T05:04:00Z"',
        `"generatorURL":${url}`,
        `"labels":${labels}`,
      ]
      return `{${[...fields.slice(turn), ...fields.slice(0, turn)].join()}}`
    })
  const known = new KnownAlerts()
  let reworded = 0
  fc.assert(
    fc.property(fc.array(alert, { minLength: 1, maxLength: 3 }), (alerts) => {
      const payload = payloadOf(`[${alerts.join()}]`)
      const remembered = () => {
        const entries = known.read(payload, source, types, NOW, reader(NOW))
        reworded += entries.filter((entry) => entry.reworded).length
        return entries
      }
      expect(outcome(remembered)).toEqual(outcome(() => reader(NOW)(payload)))
    }),
    { seed: 12, numRuns: 2000 },
  )
  expect(reworded).toBeGreaterThan(300)
})
