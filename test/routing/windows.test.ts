import { expect, test } from 'vitest'
import { Window, WindowConfig } from '../../src/routing/windows.ts'
import { parse } from '../../src/values/parse.ts'

const windowOf = (config: object) => new Window(parse(WindowConfig, { name: 'w', ...config }))

/** Its next openings and closings, in UTC. */
function changes(config: object, from: string, count: number): string[] {
  const window = windowOf(config)
  const found: string[] = []
  for (let at = Date.parse(`${from}Z`); found.length < count; ) {
    const { open, until } = window.at(at)
    if (window.at(until).open !== open)
      found.push(`${open ? 'shut' : 'open'} ${new Date(until).toISOString().slice(0, 16)}`)
    at = until
  }
  return found
}

test.each([
  [
    'office hours follow the clocks forward',
    { timezone: 'America/New_York', weekdays: 'monday:friday', times: '09:00-17:00' },
    '2027-03-12T15:00',
    ['shut 2027-03-12T22:00', 'open 2027-03-15T13:00', 'shut 2027-03-15T21:00'],
  ],
  [
    'a start that the clocks skip comes when they do',
    { timezone: 'Europe/Oslo', times: '02:30-04:00' },
    '2027-03-27T12:00',
    ['open 2027-03-28T01:00', 'shut 2027-03-28T02:00'],
  ],
  [
    'a time that the clocks repeat comes twice',
    { timezone: 'Europe/Oslo', times: '02:10-02:20' },
    '2026-10-24T12:00',
    ['open 2026-10-25T00:10', 'shut 2026-10-25T00:20', 'open 2026-10-25T01:10', 'shut 2026-10-25T01:20'],
  ],
  [
    'a night belongs to the day that it starts on',
    { timezone: 'Asia/Kathmandu', weekdays: 'Fri', times: '22:00-06:00' },
    '2026-12-21T00:00',
    ['open 2026-12-25T16:15', 'shut 2026-12-26T00:15'],
  ],
  [
    'weekdays wrap around, fourteen hours ahead',
    { timezone: 'Pacific/Kiritimati', weekdays: 'sat-sun' },
    '2026-12-21T00:00',
    ['open 2026-12-25T10:00', 'shut 2026-12-27T10:00'],
  ],
  [
    'days count back from the end of a leap February',
    { days_of_month: '-2:-1', months: 'february', years: 2028 },
    '2027-12-01T00:00',
    ['open 2028-02-28T00:00', 'shut 2028-03-01T00:00'],
  ],
  [
    'ranges add up, each in its own zone',
    {
      timezone: 'Asia/Tokyo',
      ranges: [{ times: '09:00-17:00' }, { timezone: 'UTC', times: ['07:00-12:00', '23:30-24:00'] }],
    },
    '2026-12-21T01:00',
    ['shut 2026-12-21T12:00', 'open 2026-12-21T23:30', 'shut 2026-12-22T12:00'],
  ],
])('%s', (_, config, from, expected) => {
  expect(changes(config, from, expected.length)).toEqual(expected)
})

test.each([
  [{ timezone: 'CEST+1' }, 'timezone: must be an IANA'],
  [{ weekdays: ['mon', 'funday'] }, 'weekdays[1]: must be a weekday'],
  [{ times: '9-17' }, 'times: must be a span of the day'],
  [{ times: '09:00-24:01' }, 'times: must be a span of the day'],
  [{ times: '09:00-09:00' }, 'times: must not start and end'],
  [{ days_of_month: 0 }, 'days_of_month: must be a day'],
  [{ days_of_month: '-1:5' }, 'days_of_month: must not end before'],
  [{ months: 13 }, 'months: must be a month'],
  [{ weekdays: 'mon', ranges: [{}] }, 'belong inside them'],
])('%j is refused', (config, fault) => {
  expect(() => windowOf(config)).toThrow(fault)
})
