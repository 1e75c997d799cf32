import { expect, test } from 'vitest'
import { brokenPromises, judge } from '../chaos/checker.ts'

const reports = ['open a', 'open a', 'open b', 'resolved c', 'open d']
  .map((each) => each.split(' '))
  .map(([state, title]) => ({ issue: 'x', state, title }))
const [created, updated, resolved, reopened] = ['created a', 'updated b', 'resolved b', 'reopened d'].map((id) => {
  const [kind, title] = id.split(' ')
  return { destination: 'one', id, issue: 'x', kind, title, accepted: true }
})
const all = [created, updated, resolved, reopened]

test.each([
  ['all in order', all, 0, []],
  ['a copy with the same id', [created, ...all], 0, []],
  ['a failed attempt first', [{ ...created, accepted: false }, ...all], 0, []],
  ['one missing', [created, updated, reopened], 0, ['lost']],
  ['one never accepted', [created, updated, resolved, { ...reopened, accepted: false }], 0, ['lost']],
  ['two swapped', [created, resolved, updated, reopened], 1, ['outOfOrder']],
  ['a copy with another id', [{ ...created, id: 'other' }, ...all], 0, ['unstableIds']],
  ['one id on two events', [created, { ...updated, id: created.id }, resolved, reopened], 0, ['unstableIds']],
  ['a resolve that nobody reported', [...all, { ...resolved, id: 'r', title: 'd' }], 0, ['invented']],
  ['a late copy', [...all, created], 0, ['lateCopies']],
  ['a late copy for one pause', [...all, created], 1, []],
  ['two late copies for one pause', [...all, created, updated], 1, ['lateCopies']],
])('the checker judges %s', (_, arrivals, pauses, broken) => {
  expect(brokenPromises(judge(reports, arrivals, ['one']), pauses).map((line) => line.split(':')[0])).toEqual(broken)
})
