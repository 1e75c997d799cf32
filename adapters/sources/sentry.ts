import * as v from 'valibot'
import type { Origin } from '../../src/model/finding.ts'
import { fingerprintOf } from '../../src/model/fingerprint.ts'
import { severityOf } from '../../src/model/severity.ts'
import { AnyObject } from '../../src/values/parse.ts'
import { type Event, fieldsOf, Id, labelsOf, Prose, readEvents, Word } from './events.ts'
import { cell } from './mapping.ts'
import { defineSource, type Item } from './source.ts'

const OPENING = ['created', 'unresolved', 'triggered']
const ENDING = ['resolved', 'archived', 'ignored']
const SHOWN = { title: Prose, level: Prose, culprit: Prose, web_url: Prose }

/** The webhooks of a Sentry integration: issue alerts, changes to issues, and metric alerts. */
export const sentry = defineSource({
  kind: 'sentry',
  options: {},
  signs: 'sentry',
  deliveryHeader: 'request-id',
  setup: (url) => ({
    language: 'text',
    text: `Internal integration\nWebhook URL: ${url}\nAlert Rule Action: on\nWebhooks: issue\nClient Secret: SECRET (copy it to the source's signature.secret)`,
  }),
  read(payload, _, { name }) {
    const source = { kind: 'sentry', ref: name }
    return readEvents(payload, (event) => {
      const { action, data } = fieldsOf(event, { action: Word, data: AnyObject })
      if (data.metric_alert) return metricAlert(event, action, source)
      if (data.event || data.issue) return issue(event, action, source)
      return { ignored: 'only issues, issue alerts and metric alerts count' }
    })
  },
})

/** An issue alert and a change to its issue name the same id, which is how the one resolves the other. */
function issue(event: Event, action: string, source: Origin): Item {
  const { data } = fieldsOf(event, {
    data: v.object({
      event: v.nullish(v.object({ issue_id: Id, ...SHOWN, tags: v.fallback(v.array(v.array(v.unknown())), []) })),
      issue: v.nullish(v.object({ id: Id, ...SHOWN, status: Prose })),
      triggered_rule: Prose,
    }),
  })
  const status = action === 'triggered' ? (data.issue?.status ?? '') : action
  const ended = ENDING.includes(status)
  if (!ended && !OPENING.includes(action)) return { ignored: `the action is ${action}` }
  const shown = data.event ?? data.issue
  const tags = Object.fromEntries(data.event?.tags ?? [])
  return {
    finding: {
      type: 'sentry/issue',
      fingerprint: fingerprintOf([['issue', data.event?.issue_id ?? data.issue?.id ?? '']]),
      state: ended ? 'resolved' : 'open',
      gone: ended && status !== 'resolved' ? 'it was archived in Sentry' : undefined,
      severity: severityOf(shown?.level),
      title: shown?.title,
      detail: shown?.culprit,
      labels: labelsOf({ project: cell(event, 'data.issue.project.slug'), environment: tags.environment }),
      metadata: labelsOf({ rule: data.triggered_rule, release: tags.release }),
      link: shown?.web_url,
      source,
    },
  }
}

function metricAlert(event: Event, action: string, source: Origin): Item {
  const { data } = fieldsOf(event, {
    data: v.object({
      metric_alert: v.object({ alert_rule: v.object({ id: Id, name: Prose, environment: Prose }) }),
      description_title: Prose,
      description_text: Prose,
      web_url: Prose,
    }),
  })
  const rule = data.metric_alert.alert_rule
  return {
    finding: {
      type: 'sentry/metric_alert',
      fingerprint: fingerprintOf([['rule', rule.id]]),
      state: action === 'resolved' ? 'resolved' : 'open',
      severity: severityOf(action),
      title: rule.name ?? data.description_title,
      detail: data.description_text,
      labels: labelsOf({ environment: rule.environment }),
      link: data.web_url,
      source,
    },
  }
}
