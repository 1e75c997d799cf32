import * as v from 'valibot'
import { fingerprintOf } from '../../src/model/fingerprint.ts'
import { knownSeverity } from '../../src/model/severity.ts'
import { Duration, PositiveDuration } from '../../src/values/duration.ts'
import { defineSource, type Ping } from './source.ts'

const options = {
  every: PositiveDuration,
  grace: v.optional(Duration, '1m'),
  title: v.optional(v.string()),
  severity: v.optional(
    v.pipe(
      v.string(),
      v.check((word) => knownSeverity(word) !== undefined, 'must be ERROR, WARN or INFO'),
      v.transform(knownSeverity),
    ),
  ),
  labels: v.optional(v.record(v.string(), v.string())),
}

function expects(given: v.InferOutput<v.ObjectSchema<typeof options, undefined>>, name: string): Ping {
  const { every, grace, title = `No heartbeat from ${name}`, severity, labels } = given
  const source = { kind: 'heartbeat', ref: name }
  const fingerprint = fingerprintOf([['source', name]])
  return {
    silence: { type: 'heartbeat/missed', fingerprint, title, severity, labels, source },
    timeoutMs: every + grace,
  }
}

/** Any post is a ping, whatever its body. */
export const heartbeat = defineSource({
  kind: 'heartbeat',
  options,
  expects,
  setup: (url) => ({ language: 'sh', text: `curl --fail --retry 3 -X POST ${url} -H "Authorization: Bearer TOKEN"` }),
  read: (_, given, { name }) => ({ items: [{ ping: expects(given, name) }], partial: true }),
})
