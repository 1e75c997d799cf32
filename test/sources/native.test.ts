import { expect, test } from 'vitest'
import { readFindings } from '../../adapters/sources/native.ts'
import { errors, findings, read } from './reading.ts'

const minimal = { type: 't', fingerprint: 'f' }

test('null is absent, unknown keys pass, and numbers become text', () => {
  const body = `{"type":"t","fingerprint":18446744073709551615,"severity":"error","title":null,"extra":1,
    "labels":{"port":80,"gone":null},"observed_at":1767225600}`
  expect(findings(read('native', body))).toEqual([
    {
      type: 't',
      fingerprint: '18446744073709551615',
      severity: 'ERROR',
      labels: { port: '80' },
      observedAt: 1767225600000,
    },
  ])
})

test('a bad line of NDJSON is one bad item, even the first', () => {
  const line = JSON.stringify(minimal)
  const reading = read('native', `{"type":"t\n${line}\r\n\n${line}`)
  expect(findings(reading)).toEqual([minimal, minimal])
  expect(errors(reading)).toEqual(['line 1: not valid JSON: it is cut off at column 11'])
})

test('an unknown severity is WARN at ingest and refused by the strict API', () => {
  const odd = { ...minimal, severity: 'spicy' }
  expect(findings(read('native', odd))).toMatchObject([{ severity: 'WARN', metadata: { original_severity: 'spicy' } }])
  expect(() => readFindings(odd)).toThrow(/^severity: must be ERROR, WARN or INFO/)
})

test.each([
  [{ fingerprint: 'f' }, /^type: is required/],
  [[minimal, { type: 't', fingerprint: '' }], /^\[1\]\.fingerprint: must not be empty/],
  [[{ ...minimal, state: 'snoozed' }], /^\[0\]\.snoozed_until: is required/],
  [{ ...minimal, fingerprint: 'x'.repeat(20_000) }, /^fingerprint: .*16 KiB/],
  [{ ...minimal, observed_at: '01/02/2026' }, /^observed_at: is ambiguous/],
  [[[]], /^\[0\]: must be an object/],
])('the strict API names the field (%#)', (value, message) => {
  expect(() => readFindings(value)).toThrow(message)
})
