import * as v from 'valibot'
import { checkItemCount } from '../../src/decode/entries.ts'
import type { Finding, Labels, Origin, Words } from '../../src/model/finding.ts'
import { labelFingerprinter } from '../../src/model/fingerprint.ts'
import { WATCHDOG } from '../../src/model/issue-type.ts'
import { severityOf } from '../../src/model/severity.ts'
import { textOf } from '../../src/templates/liquid.ts'
import { HOUR, MINUTE, PositiveDuration } from '../../src/values/duration.ts'
import { oneOrMany } from '../../src/values/options.ts'
import { isObject } from '../../src/values/parse.ts'
import { parseTime } from '../../src/values/time.ts'
import type { Item } from './source.ts'

// The one mapping of Prometheus-family alerts, so that an alert is the same issue by whichever road it comes.
// This is the hottest path of the gateway, hence checks by hand and no copy of what is already in shape.
// It makes no closure for each request either: V8 drops the compiled code of those at every full collection.

export const alertOptions = {
  ignore_labels: v.optional(oneOrMany(v.string()), []),
  resolve_timeout: v.optional(PositiveDuration, '5m'),
  watchdog_timeout: v.optional(PositiveDuration),
  /** Which of these become issues like any other alert, so that rules can forward them and they can inhibit. */
  keep: v.optional(oneOrMany(v.picklist(['Watchdog', 'InfoInhibitor']))),
}

// Webhooks repeat a firing alert every 4 hours unless told otherwise, and up to one group interval late.
const WEBHOOK_WATCHDOG_MS = 4 * HOUR + 15 * MINUTE

export type AlertOptions = v.InferOutput<v.ObjectSchema<typeof alertOptions, undefined>>

export interface AlertBatch {
  /** Pushed alerts (API v2) hold a lease; those of a webhook say their status, and have none. */
  form: 'push' | 'webhook'
  source: Origin
  now: number
}

export function mapAlerts(alerts: unknown[], options: AlertOptions, batch: AlertBatch): Item[] {
  checkItemCount(alerts.length)
  const items: Item[] = []
  for (const alert of alerts) items.push(toItem(alert, options, batch))
  return items
}

function toItem(alert: unknown, options: AlertOptions, batch: AlertBatch): Item {
  try {
    const finding = toFinding(alert, options, batch)
    if (finding.type === WATCHDOG) {
      const sign = watchdog(finding, options, batch)
      return options.keep?.includes('Watchdog') ? { finding, alsoPing: 'ping' in sign ? sign.ping : undefined } : sign
    }
    const isDropped = finding.type === 'metrics/info_inhibitor' && !options.keep?.includes('InfoInhibitor')
    return isDropped ? { ignored: 'InfoInhibitor is not an alert' } : { finding }
  } catch (error) {
    return { error: (error as Error).message, raw: alert }
  }
}

const readStart = timeReader('startsAt')
const readEnd = timeReader('endsAt')

function toFinding(alert: unknown, options: AlertOptions, { form, source, now }: AlertBatch): Finding {
  if (!isObject(alert)) throw new Error('must be an object')
  const labels = readLabels(alert.labels)
  const annotations = alert.annotations ?? {}
  if (!isObject(annotations)) throw new Error('annotations: must be an object')
  const startsAt = readStart(alert.startsAt)
  const endsAt = readEnd(alert.endsAt)
  if (form === 'push' && startsAt !== undefined && endsAt !== undefined && endsAt < startsAt) {
    throw new Error('endsAt: must not be before startsAt')
  }
  const ended = endsAt !== undefined && endsAt <= now
  const resolved = form === 'push' || alert.status == null ? ended : isResolved(alert.status)
  const { title, detail, remediation, metadata, link } = wordsOf(annotations, alert.generatorURL, labels.alertname)
  return {
    type: labels.advisor_type ?? alertType(labels.alertname),
    fingerprint: fingerprinterOf(options)(labels),
    state: resolved ? 'resolved' : 'open',
    severity: severityOf(labels.severity),
    title,
    detail,
    remediation,
    metadata,
    labels,
    source,
    link,
    sender: form === 'push' ? originOf(link) : undefined,
    member: memberOf(labels, options),
    apart: options.ignore_labels.includes('alertname') ? undefined : apartBy(labels.alertname),
    startedAt: startsAt,
    endedAt: resolved ? endsAt : undefined,
    expiresAt: resolved || form === 'webhook' ? undefined : (endsAt ?? now + options.resolve_timeout),
  }
}

/** All that an alert's annotations bear on. One that comes again with other annotations is read by this alone. */
export function wordsOf(annotations: Record<string, unknown>, url: unknown, alertname: string | undefined): Words {
  return {
    title: prose(annotations.summary) ?? prose(annotations.title) ?? alertname,
    detail: prose(annotations.description) ?? prose(annotations.message),
    remediation: prose(annotations.runbook_url) ?? prose(annotations.runbook),
    metadata: { annotations },
    link: prose(url),
  }
}

function watchdog(finding: Finding, options: AlertOptions, { form, source, now }: AlertBatch): Item {
  const { fingerprint: identity, labels, state, expiresAt } = finding
  // An evaluator pushes its resolves for 15 minutes, even while a replica fires. The lease settles the matter.
  if (state === 'resolved' && form === 'push')
    return { ignored: 'a resolved Watchdog is no sign of life', lapsed: finding }
  const { severity: _, ...routable } = labels ?? {}
  const silence = { type: 'heartbeat/watchdog_missing', fingerprint: identity, labels: routable, source }
  const timeoutMs = options.watchdog_timeout ?? (expiresAt === undefined ? WEBHOOK_WATCHDOG_MS : expiresAt - now)
  return { ping: { silence, timeoutMs: state === 'resolved' ? 0 : timeoutMs } }
}

const fingerprinters = new WeakMap<AlertOptions, (labels: Labels) => string>()

function fingerprinterOf(options: AlertOptions): (labels: Labels) => string {
  let fingerprinter = fingerprinters.get(options)
  if (!fingerprinter) {
    fingerprinter = labelFingerprinter(['alertname', 'advisor_type', ...options.ignore_labels])
    fingerprinters.set(options, fingerprinter)
  }
  return fingerprinter
}

const NO_LABELS: Labels = Object.freeze({})

function memberOf(labels: Labels, { ignore_labels }: AlertOptions): Labels {
  if (ignore_labels.length === 0) return NO_LABELS
  const member: [string, string][] = []
  for (const name of ignore_labels) if (Object.hasOwn(labels, name)) member.push([name, labels[name] as string])
  return Object.fromEntries(member)
}

let lastApart = { alertname: '' }

/** Several names give one type. Alerts of one rule come together, and share this object. */
function apartBy(alertname = ''): Labels {
  if (alertname !== lastApart.alertname) lastApart = { alertname }
  return lastApart
}

/** When in doubt, firing. */
function isResolved(status: unknown): boolean {
  return status !== 'firing' && typeof status === 'string' && status.trim().toLowerCase() === 'resolved'
}

const ORIGIN = /^([a-z][a-z\d+.-]{0,15}:\/\/)(?:[^/?#]*@)?([^/?#]{1,255})/i

/** Without the credentials that a URL may hold. */
function originOf(url = ''): string {
  const match = ORIGIN.exec(url)
  return match ? `${match[1]}${match[2]}`.toLowerCase() : ''
}

function prose(value: unknown): string | undefined {
  return typeof value === 'string' && value !== '' ? value : undefined
}

function readLabels(given: unknown): Labels {
  if (!isObject(given)) throw new Error(given == null ? 'labels: is required' : 'labels: must be an object')
  let clean = false
  for (const name in given) {
    const value = given[name]
    clean = typeof value === 'string' && value !== ''
    if (!clean) break
  }
  if (clean) return given as Labels
  const pairs = Object.entries(given)
    .map(([name, value]) => [name, textOf(value)])
    .filter(([, value]) => value !== '')
  if (pairs.length === 0) throw new Error('labels: must have at least one label with a value')
  return Object.fromEntries(pairs)
}

/** Alerts of one evaluation share their times, so the last one read is remembered. */
function timeReader(field: string): (value: unknown) => number | undefined {
  let last: unknown
  let lastMs: number | undefined
  return (value) => {
    if (value === last) return lastMs
    // Go writes a time that was never set as the year 1.
    const unset = !value || (typeof value === 'string' && value.startsWith('000'))
    try {
      lastMs = unset ? undefined : parseTime(value)
    } catch (error) {
      throw new Error(`${field}: ${(error as Error).message}`)
    }
    last = value
    return lastMs
  }
}

const types = new Map<string, string>()

/** `HTTPErrorRate` is `metrics/http_error_rate`. Letters of every script are kept. */
export function alertType(alertname = 'unnamed'): string {
  let type = types.get(alertname)
  if (type === undefined) {
    const words = alertname
      .replace(/(?<=[\p{Ll}\p{N}])(?=\p{Lu})|(?<=\p{Lu})(?=\p{Lu}\p{Ll})/gu, ' ')
      .toLowerCase()
      .match(/[\p{L}\p{M}\p{N}\p{So}]+/gu)
    type = `metrics/${words?.join('_') ?? alertname}`
    if (types.size >= 4096) types.clear()
    if (alertname.length <= 256) types.set(alertname, type)
  }
  return type
}
