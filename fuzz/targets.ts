import assert from 'node:assert/strict'
import { isUtf8 } from 'node:buffer'
import { parse as parseCsv } from 'csv-parse/sync'
import { sourceAdapters } from '../adapters/sources/index.ts'
import { mask, routeOf } from '../adapters/sources/logs/masking.ts'
import { Sources } from '../src/config/sources.ts'
import { alertSpans } from '../src/decode/alert-spans.ts'
import { escapedRecords, quotedRecords } from '../src/decode/cells.ts'
import { parseLiteral } from '../src/decode/clickhouse/literal.ts'
import { parseJson } from '../src/decode/json.ts'
import { readRows } from '../src/decode/rows.ts'
import { textIn } from '../src/decode/table.ts'
import { KnownAlerts } from '../src/ingest/known-alerts.ts'
import { reportOf } from '../src/model/report.ts'
import { formatMatcher, parseMatchers } from '../src/routing/matchers.ts'
import { formatDuration, parseDuration } from '../src/values/duration.ts'
import { Refusal } from '../src/values/refusal.ts'
import { parseTime } from '../src/values/time.ts'
import { EVENTS, LOG_RECORD } from '../test/sources/events.ts'

/** `check` takes any bytes, and throws where the parser is wrong about them. */
export interface Target {
  seeds: string[]
  check(bytes: Buffer): void
}

const NOW = Date.parse('2026-12-21T05:00:00Z')
const SOURCES = new Sources([])
const payloadOf = (bytes: Buffer) => ({ bytes, header: () => undefined, query: () => undefined })

/** The value, or the error if it is one that the parser means to throw. */
function attempt<T>(work: () => T, meant: (error: Error) => boolean = () => true): T | Error {
  try {
    return work()
  } catch (error) {
    if (!meant(error as Error)) throw error
    return error as Error
  }
}
const isRefusal = (error: Error): boolean => error instanceof Refusal
const isNoSlip = (error: Error): boolean => !(error instanceof TypeError || error instanceof RangeError)

const json: Target = {
  seeds: ['{"a":[1,-2.5e3,true,null,"x\\"\\u00e5"],"b":{"c":9007199254740993,"d":1e999}}', '[\n"\\\\",0]'],
  check(bytes) {
    const text = bytes.toString()
    const [ours, theirs] = [attempt(() => parseJson(text), isRefusal), attempt(() => JSON.parse(text))]
    if (ours instanceof Error && ours.message.includes('nested deeper')) return
    assert.equal(ours instanceof Error, theirs instanceof Error)
    if (!(ours instanceof Error)) return assertSameButForDigits(ours, theirs)
    // The engine's position may be further on, inside the token that we point to.
    const position = /at position (\d+)/.exec(theirs.message)?.[1]
    const column = /line 1, column (\d+)/.exec(ours.message)?.[1]
    if (position && column) assert.ok(Number(column) - 1 <= Number(position), `${ours.message}; ${theirs.message}`)
  },
}

function assertSameButForDigits(ours: unknown, theirs: unknown): void {
  if (typeof theirs === 'number' && Math.abs(theirs) > Number.MAX_SAFE_INTEGER) assert.equal(Number(ours), theirs)
  else if (typeof theirs !== 'object' || theirs === null) assert.equal(ours, theirs)
  else {
    assert.deepEqual(Object.keys(ours as object), Object.keys(theirs))
    for (const [key, value] of Object.entries(theirs)) assertSameButForDigits((ours as never)[key], value)
  }
}

const knownAlerts = new KnownAlerts()
const alerts: Target = {
  seeds: [
    '[{"labels":{"a":"1"},"endsAt":"2026-12-21T05:04:00Z"},{"labels":{"a":"}\\""},"annotations":{"endsAt":"x"}}]',
    '[{"labels":{"a":"1"},"endsAt":"2026-12-21T05:04:00Z","endsAt":"2026-12-21T04:00:00Z"}]',
    '[{"labels":{"a":"1"},"ends\\u0041t":"2026-12-21T05:04:00Z"}]',
    '[ {"startsAt":"2026-12-21T04:00:00Z", "endsAt" : "2026-12-21T07:30:00.123+02:00","labels":{"alertname":"A"}} ]\n',
    '[{"annotations":{"summary":"91% full","a":[{}]},"generatorURL":"http://vm/a","labels":{"alertname":"A"}}]',
  ],
  check(bytes) {
    const spans = isUtf8(bytes) ? alertSpans(bytes) : undefined
    const pieces = spans?.map(({ start, end }) => attempt(() => JSON.parse(bytes.toString('utf8', start, end))))
    const whole = attempt(() => JSON.parse(bytes.toString()))
    if (pieces)
      assert.equal(
        whole instanceof Error,
        pieces.some((piece) => piece instanceof Error),
      )
    if (spans && !(whole instanceof Error)) {
      assert.deepEqual(pieces, whole)
      for (const [at, { leaseStart, leaseEnd }] of spans.entries())
        assert.equal(JSON.parse(`"${bytes.toString('utf8', leaseStart, leaseEnd)}"`), whole[at].endsAt ?? '')
    }
    // What is remembered, of this input and of all before it, must give what reading afresh does.
    const source = SOURCES.get('vmalert') as NonNullable<ReturnType<typeof SOURCES.get>>
    const producer = { name: 'a', source: { kind: 'vmalert' }, updateIntervalMs: 0 }
    const read = (payload: Parameters<typeof readRows>[0]) =>
      source.adapter
        .read(payload, source.config, { now: NOW, name: 'a' })
        .items.map((item) =>
          'finding' in item ? reportOf(item.finding, producer, { ref: 'p', types: new Map() }, NOW) : item,
        )
    const seen = (work: () => ReturnType<typeof read>): unknown => {
      const items = attempt(work, isRefusal)
      if (items instanceof Error) return items.message
      return items.map((item) =>
        'issueId' in item ? [item.issueId, item.plain, item.expiresAt, item.proseDigest] : item,
      )
    }
    const afresh = seen(() => read(payloadOf(bytes)))
    for (let round = 0; round < 3; round++)
      assert.deepEqual(
        seen(() => knownAlerts.read(payloadOf(bytes), source, new Map(), NOW, read)),
        afresh,
      )
  },
}

const textsOf = (records: ReturnType<typeof quotedRecords>): unknown[] =>
  [...records].map((record) => ('value' in record ? record.value.map(textIn) : record.error))

const cells: Target = {
  seeds: ['a,b\n"x ""y"", z",2\n"two\nlines",\n', 'a\\tb,\\\\N\n'],
  check(bytes) {
    const text = bytes.toString()
    const ours = attempt(() => textsOf(quotedRecords(text, ',')), isRefusal)
    const record_delimiter = ['\r\n', '\n', '\r']
    const theirs = attempt(() => parseCsv(text, { record_delimiter, relax_column_count: true }) as string[][])
    // Unlike the library, we trim cells that have no quotes and pass over blank rows. It takes a NUL for the end of input.
    const trimmed = (rows: unknown[]): unknown[] =>
      (rows as string[][]).map((row) => row.map((cell) => cell.trim())).filter((row) => row.join('') !== '')
    if (!(theirs instanceof Error) && !text.includes('\0') && text.length < 4096)
      assert.deepEqual(trimmed(ours as unknown[]), trimmed(theirs))

    // Any text comes back from a cell of TSV, and from a string of an Array, as ClickHouse escapes them.
    const escapes: Record<string, string> = { '\t': 't', '\n': 'n', '\r': 'r', '\0': '0', '\b': 'b', '\f': 'f' }
    const escaped = text.replace(/[\\'\t\n\r\0\f\b]/g, (char) => `\\${escapes[char] ?? char}`)
    assert.deepEqual(textsOf(escapedRecords(`<${escaped}>\t1\n`)), [[`<${text}>`, '1']])
    assert.deepEqual(parseLiteral(`[{'${escaped}':('${escaped}',NULL)}]`), [Object.fromEntries([[text, [text, null]]])])
  },
}

const rows: Target = {
  seeds: [
    "a\tm\tt\nString\tMap(String, Array(Nullable(UInt8)))\tTuple(n Int8, s Enum8(\\'a\\' = 1))\nx\t{'k':[1,NULL]}\t(1,'a')\n",
    'sep=;\r\n"A";b\r\n"1";"[\'x\']"\r\nCode: 241. DB::Exception: x\n',
    '["a", "b"]\n["String", "UInt8"]\n["x", 1]\n',
    '{"meta":[{"name":"a"}],"data":[[1]]}',
    '\x03\x01a\x01b\x01c\x06String\x1cMap(UInt8, Nullable(Date32))\x0dDecimal(5, 2)\x01x\x01\x07\x00\x01\x00\x00\x00\x10\x00\x00\x00',
    '--b\r\nContent-Disposition: form-data; name="a"\r\n\r\n1\r\n--b--',
  ],
  check(bytes) {
    JSON.stringify(attempt(() => readRows(payloadOf(bytes), ['a'], [], true), isRefusal))
  },
}

const matchers: Target = {
  seeds: ['{team="db", instance=~"db-\\d+","a b"!="\\"\\n"}', 'a!~x|y,'],
  check(bytes) {
    const parsed = attempt(() => parseMatchers(bytes.toString()), isNoSlip)
    if (parsed instanceof Error) return
    const parts = (list: typeof parsed): unknown => list.map(({ name, operator, value }) => [name, operator, value])
    assert.deepEqual(parts(parseMatchers(parsed.map(formatMatcher).join())), parts(parsed))
  },
}

const times: Target = {
  seeds: ['2026-02-28T23:59:59.123456+02:00', '2026/01/31 09:30', '1767225600123456', '1.7e9', '1h30m', '1.5d 20ms'],
  check(bytes) {
    const text = bytes.toString()
    const ms = attempt(() => parseTime(text), isNoSlip)
    attempt(() => parseTime(text, 'Europe/Oslo'), isNoSlip)
    if (typeof ms === 'number') assert.equal(parseTime(new Date(ms).toISOString()), ms)
    const [, day] =
      /^(\d{4}-\d\d-\d\d)T(?:[01]\d|2[0-3]):\d\d:[0-5]\d(?:\.\d{1,9})?(?:Z|[+-]\d\d:\d\d)$/.exec(text) ?? []
    // The engine lets 30 February run on into March.
    if (day && new Date(day).toJSON()?.startsWith(day) && day > '0002' && day < '9999')
      assert.equal(typeof ms === 'number' ? ms : Number.NaN, Date.parse(text))

    const duration = attempt(() => parseDuration(text), isNoSlip)
    if (duration instanceof Error) return
    assert.ok(Number.isSafeInteger(duration) && duration >= 0)
    assert.equal(parseDuration(`${duration}ms`), duration)
    const shown = parseDuration(formatDuration(duration))
    assert.ok(shown <= duration && duration - shown < Math.max(1000, duration / 24))
  },
}

const masking: Target = {
  seeds: ['no relation "a" for \'b\' at [2001:db8::1]:5 user=c', '/storage/v1/object/a/b?c=d'],
  check(bytes) {
    const text = bytes.toString().slice(0, 500)
    for (const personal of ['ann.lee@example.com', '203.0.113.77', '2001:db8::beef']) {
      const message = `${text} ${personal} ${text}`
      const shown = `${mask(message).text} ${routeOf(`/a/${personal}/${text}`)}`
      if (!/ann\.lee|0\.113|db8/.test(text)) assert.doesNotMatch(shown, /ann\.lee|0\.113|db8/)
    }
  },
}

const kinds = sourceAdapters.flatMap(({ kind }) => SOURCES.get(kind) ?? [])
const sources: Target = {
  seeds: [...Object.values(EVENTS), { resourceLogs: [{ scopeLogs: [{ logRecords: [LOG_RECORD] }] }] }].map((event) =>
    JSON.stringify(event),
  ),
  check(bytes) {
    for (const { adapter, config } of kinds)
      attempt(() => adapter.read(payloadOf(bytes), config, { now: NOW, name: config.name }), isRefusal)
  },
}

export const TARGETS: Record<string, Target> = { json, alerts, cells, rows, matchers, times, masking, sources }
