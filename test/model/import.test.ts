import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { importAlertmanager } from '../../src/alertmanager/file/import.ts'
import { readConfigFile } from '../../src/config/file.ts'

const text = readFileSync(new URL('../fixtures/alertmanager.yml', import.meta.url), 'utf8')
const imported = importAlertmanager(Buffer.from(text))

test('routes inherit their receiver and timers, but not their time intervals', () => {
  const db = ['version="1.10"', 'team=~"db|data"']
  const timers = {
    group: { by: ['alertname'], wait: '10s', interval: '5m' },
    remind_every: '3h',
    except: ['week-ends'],
  }
  const events = ['created', 'reopened', 'updated', 'unsnoozed']
  expect(imported.document.rules).toEqual([
    { name: 'watchdog-missing', match: { type: ['heartbeat/watchdog_missing'] }, to: ['team-chat'], stop: true },
    { name: 'null', match: { labels: ['alertname="Watchdog"'] }, to: [], stop: true },
    { name: 'genie', match: { labels: [...db, 'severity="critical"'] }, to: [], stop: true },
    { name: 'db', match: { labels: db }, to: ['db-pagerduty', 'db-webhook', 'db-discord'], ...timers },
    { name: 'db-2', match: { labels: db }, to: ['db-email', 'db-teams'], events, ...timers, stop: true },
    { name: 'team-chat', to: ['team-chat'], events, group: { ...timers.group, wait: '30s' }, remind_every: '3h' },
  ])
  expect(imported.document).toMatchObject({
    sources: [{ name: 'prometheus', resolve_timeout: '10m' }],
    inhibit: [{ source: { labels: ['severity="critical"'] }, target: { labels: ['severity=~"warning|info"'] } }],
    windows: [{ ranges: [{ timezone: 'Europe/Paris', times: ['09:00-24:00'], weekdays: ['saturday', 'sunday'] }] }],
  })
})

test('secrets become references that fill back in, and other text stays text', () => {
  expect(JSON.stringify([imported.document, imported.notes])).not.toContain('hush')
  const env = { ...Object.fromEntries(imported.variables), DISCORD: 'https://example.com/d' }
  const file = Buffer.from(JSON.stringify(imported.document))
  const filled = readConfigFile(file, { env, readFile: (path) => Buffer.from(`in ${path}`) }).get('default')
  expect(filled.destinations).toMatchObject([
    { kind: 'slack', url: 'https://hooks.example.com/hush-2', text: 'Coût ${HOME}' },
    { kind: 'pagerduty', routing_key: 'in /run/pd' },
    { to: ['a@example.com', 'b@example.com'], host: 'smtp.example.com', port: 587, password: "it's-hush-1" },
    { url: 'https://example.com/hush-3', format: 'alertmanager', headers: { Authorization: 'Bearer hush-4' } },
    { kind: 'discord', url: env.DISCORD },
    { kind: 'teams', url: 'https://example.com/hush-5' },
  ])
})

test('what is left behind is listed by name', () => {
  expect(imported.notes).toEqual([
    'receivers[1].slack_configs[0].title: a Go template, not carried over',
    'receivers[2].webhook_configs[0].http_config.proxy_url: not carried over',
    'receivers[3].opsgenie_configs[0] ("genie"): not carried over: there is no such kind of destination',
    'receiver "genie" has no destination left, so its alerts NOTIFY NOBODY until you add one',
    expect.stringMatching(/^route.routes\[0\]: Watchdog/),
    'templates: Go templates, not carried over',
  ])
})

test('a file saved on Windows or with bare carriage returns reads the same', () => {
  expect(importAlertmanager(Buffer.from(text.replaceAll('\n', '\r')))).toEqual(imported)
  expect(importAlertmanager(Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le'))).toEqual(imported)
})

test.each([
  ['receiver: genie', 'receiver: nobody', 'line 22: route.routes[1].routes[0].receiver: no receiver is named "nobody"'],
  ['db|data', '(db', 'line 16: route.routes[1].match_re'],
  ['[week ends]', '[nights]', 'no time interval is named "nights"'],
  ['route:', 'rout:', 'not an Alertmanager configuration'],
])('a mistake is refused by name: %s as %s', (good, bad, error) => {
  expect(() => importAlertmanager(Buffer.from(text.replace(good, bad)))).toThrow(error)
})
