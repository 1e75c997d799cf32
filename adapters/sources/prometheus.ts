import { readJson } from '../../src/decode/json.ts'
import { Refusal } from '../../src/model/refusal.ts'
import { alertOptions, mapAlerts } from './alert.ts'
import { defineSource, type SourceAdapter } from './source.ts'

/** Alertmanager's API v2, as rule evaluators push to it. */
function pushSource(kind: string): SourceAdapter {
  return defineSource({
    kind,
    options: alertOptions,
    read(payload, options, { now, name }) {
      const alerts = readJson(payload)
      if (!Array.isArray(alerts)) {
        throw new Refusal(
          'invalid',
          "the body must be a list of alerts; Alertmanager's webhook needs the alertmanager source",
        )
      }
      // A push holds one rule group at most, never everything that is firing.
      return { items: mapAlerts(alerts, options, { form: 'push', source: { kind, ref: name }, now }), partial: true }
    },
  })
}

export const prometheus = pushSource('prometheus')
export const vmalert = pushSource('vmalert')
