import { expect, test } from 'vitest'
import { judge } from '../simulation/judge.ts'

const TIMES = { ringWithinMs: 60, stopWithinMs: 60, underWayMs: 10, overtakenMs: 5, longestRetryMs: 300 }
const QUIET = { truth: 'ended', excused: false, pager: 'working', ringing: null, open: false }

const fires = (truth = 'critical') => ({ truth, begins: 1 })
const rings = (urgency = 'critical') => ({ ringing: urgency, open: true, rang: [urgency] })
const [ends, stops] = [{ truth: 'ended' }, { ringing: null, open: false }]
const [fails, works] = [{ pager: 'failing' }, { pager: 'working' }]
const paged = { 0: fires(), 5: rings() }
const risen = { 0: fires('warning'), 3: { truth: 'critical' }, 5: rings() }
const warns = { rang: ['warning'] }

test.each([
  ['a page and its end', { ...paged, 100: ends, 160: stops }, []],
  ['no page', { 0: fires() }, ['rings']],
  ['a page in the last second', { 0: fires(), 60: rings() }, []],
  ['a late page', { 0: fires(), 61: rings() }, ['rings']],
  ['a rise that rings as a warning', { 0: fires('warning'), 5: rings('warning'), 9: { truth: 'critical' } }, ['rings']],
  ['a rise that rings again', { 0: fires('warning'), 5: rings('warning'), 9: { truth: 'critical', ...rings() } }, []],
  ['a drop that rings again', { ...paged, 9: { truth: 'warning', ...rings('warning') } }, ['once']],
  ['a warning that its rise overtook', { ...risen, 10: warns }, []],
  ['a warning long after its rise', { ...risen, 11: warns }, ['once']],
  ['two warnings behind a rise', { ...risen, 6: warns, 7: warns }, ['once']],
  ['a warning on each side of a rise', { ...risen, 1: rings('warning'), 6: warns }, ['once']],
  ['no page for what is in hand', { 0: { ...fires(), excused: true } }, []],
  ['no page after a hold', { 0: { ...fires(), excused: true }, 500: { excused: false } }, ['rings']],
  ['an incident closed too soon', { ...paged, 100: stops }, ['rings']],
  ['an incident left open', { ...paged, 100: { ...ends, ringing: null } }, ['stops']],
  ['anything while nobody can tell', { ...paged, 100: { truth: 'unknown' }, 500: stops }, []],
  ['a second page', { ...paged, 20: stops, 30: rings() }, ['once']],
  ['a page for each problem', { ...paged, 20: { ...ends, ...stops }, 30: fires(), 35: rings() }, []],
  ['a page that was under way', { 0: fires(), 5: ends, 15: rings(), 20: stops }, []],
  ['a page for what is over', { 0: fires(), 5: ends, 16: rings(), 20: stops }, ['once']],
  ['two pages after one that never came', { 0: fires(), 5: ends, 9: fires(), 30: rings(), 40: rings() }, ['once']],
  ['a retry that waited as long again', { 0: { ...fires(), ...fails }, 100: works, 260: rings() }, []],
  ['a retry that waited longer', { 0: { ...fires(), ...fails }, 100: works, 261: rings() }, ['rings']],
  ['a retry past the longest wait', { 0: { ...fires(), ...fails }, 500: works, 861: rings() }, ['rings']],
  ['a wait after the key is mended', { 0: { ...fires(), pager: 'misaddressed' }, 100: works, 161: rings() }, ['rings']],
])('the judge on %s', (_, changes, broken) => {
  let moment = QUIET
  const moments = Object.entries({ ...changes, 1000: {} }).map(([at, change]) => {
    moment = { ...moment, at: Number(at), begins: 0, rang: [], ...change }
    return moment
  })
  expect(judge(moments, TIMES).map(({ statement }) => statement)).toEqual(broken)
})
