import { parse as parseYaml } from 'yaml'
import { readDocument } from '../../config/document.ts'
import { escapeReferences } from '../../config/references.ts'
import { readYaml } from '../../config/yaml.ts'
import { decodeText } from '../../decode/text.ts'
import { isObject, parse } from '../../values/parse.ts'
import { invalidField, Refusal } from '../../values/refusal.ts'
import { Names } from './names.ts'
import { importReceivers } from './receivers.ts'
import { flattenRoutes } from './route-tree.ts'
import { AlertmanagerFile, Inhibition, type TimeInterval } from './schema.ts'
import { Settings, substitute, withSecrets } from './settings.ts'

export interface Imported {
  /** As a config file holds it: with `${…}` for each secret, and any other such text escaped. */
  document: unknown
  /** The environment variables that it needs, with their values where the file had them. */
  variables: Map<string, string | undefined>
  /** What was left behind or needs a look, each by its place in the file. */
  notes: string[]
}

/** A key with nothing under it is not set, except in `match`, where it asks for an empty label. */
function dropNulls(value: unknown, within = ''): unknown {
  if (Array.isArray(value)) return value.map((item) => dropNulls(item ?? {}))
  if (!isObject(value)) return value
  const entries = Object.entries(value).filter(([, item]) => item !== null || /match(_re)?$/.test(within))
  return Object.fromEntries(entries.map(([key, item]) => [key, dropNulls(item ?? '', key)]))
}

function toWindow({ name: given, time_intervals }: TimeInterval, name: string, notes: string[]): object {
  const ranges = time_intervals
    // An empty list of days or times matches none.
    .filter((range) => Object.values(range).every((limit) => !Array.isArray(limit) || limit.length > 0))
    .map(({ times, location, ...days }) => {
      if (location === 'Local') notes.push(`time interval "${given}": location Local is read as UTC; set its timezone`)
      const spans = times?.map(({ start_time, end_time }) => `${start_time}-${end_time}`)
      return { timezone: location === 'Local' ? undefined : location, times: spans, ...days }
    })
  if (ranges.length > 0) return { name, ranges }
  notes.push(`time interval "${given}" matches no time, so it is written as a year that is past`)
  return { name, years: [1970] }
}

function toInhibit(rule: Inhibition, index: number, names: Names, notes: string[]): object {
  const path = `inhibit_rules[${index}]`
  for (const key of Object.keys(rule))
    if (!Object.hasOwn(Inhibition.entries, key)) notes.push(`${path}.${key}: not carried over`)
  const source = [...rule.source_match, ...rule.source_match_re, ...rule.source_matchers]
  const target = [...rule.target_match, ...rule.target_match_re, ...rule.target_matchers]
  if (source.some((text) => /^alertname=.*(InfoInhibitor|Watchdog)/.test(text)))
    notes.push(`${path}: Watchdog and InfoInhibitor never become issues, so they inhibit nothing`)
  const name = rule.name && names.claim(rule.name)
  return { name, source: { labels: source }, target: { labels: target }, equal: rule.equal }
}

function convert(value: unknown, notes: string[]): object {
  if (!isObject(value) || !('route' in value))
    throw invalidField('', 'this is not an Alertmanager configuration: it has no "route"')
  const { global, route, receivers, inhibit_rules, time_intervals, mute_time_intervals, ...others } = parse(
    AlertmanagerFile,
    value,
  )
  const { resolve_timeout, ...shared } = global
  const defaults = new Settings('global', shared)
  const { destinations, targets } = importReceivers(receivers, defaults, notes)
  const [windowNames, inhibitNames] = [new Names(), new Names()]
  const intervals = [...time_intervals, ...mute_time_intervals].map(
    (each) => [each, windowNames.claim(each.name)] as const,
  )
  const windows = new Map(intervals.map(([{ name }, own]) => [name, own]))
  const sections = {
    sources: resolve_timeout ? [{ name: 'prometheus', kind: 'prometheus', resolve_timeout }] : [],
    destinations,
    rules: flattenRoutes(route, { targets, windows }, notes),
    inhibit: inhibit_rules.map((rule, index) => toInhibit(rule, index, inhibitNames, notes)),
    windows: intervals.map(([interval, name]) => toWindow(interval, name, notes)),
  }
  notes.push(...defaults.unused())
  for (const key of Object.keys(others))
    notes.push(`${key}: ${key === 'templates' ? 'Go templates, ' : ''}not carried over`)
  return Object.fromEntries(Object.entries(sections).filter(([, entries]) => entries.length > 0))
}

/** The project document that does what an alertmanager.yml does. It is valid, given its secrets. */
export function importAlertmanager(bytes: Uint8Array): Imported {
  const text = decodeText(bytes).replace(/\r\n?/g, '\n')
  const yaml = readYaml(text)
  const notes: string[] = []
  let draft: object
  try {
    // Pretty errors quote the offending line, which may hold a secret.
    const options = {
      schema: 'failsafe',
      prettyErrors: false,
      merge: true,
      maxAliasCount: 1000,
      logLevel: 'error',
    } as const
    draft = convert(dropNulls(parseYaml(text, { ...options, customTags: ['null'] })), notes)
  } catch (error) {
    throw yaml.locate(error)
  }
  try {
    readDocument(withSecrets(draft))
  } catch (error) {
    throw new Refusal('invalid', `the document made from it is not valid: ${(error as Error).message}`)
  }
  const variables: Imported['variables'] = new Map()
  const document = substitute(
    draft,
    ({ name, value, prefix }) => {
      if (!name.startsWith('file:')) variables.set(name, value ?? variables.get(name))
      return `${prefix}\${${name}}`
    },
    escapeReferences,
  )
  return { document, variables, notes }
}
