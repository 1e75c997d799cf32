import fc from 'fast-check'
import { expect, test } from 'vitest'
import { diffLines } from '../../src/web/diff.ts'
import { localPath } from '../../src/web/links.ts'

test('a diff holds both texts, in order', () => {
  const text = fc.array(fc.constantFrom('a', 'b', 'c', 'd'), { minLength: 1 }).map((lines) => lines.join('\n'))
  const side = (lines, without) => lines.flatMap((line) => (line.change === without ? [] : line.text)).join('\n')
  fc.assert(
    fc.property(text, text, (before, after) => {
      const lines = diffLines(before, after)
      expect([side(lines, 'added'), side(lines, 'removed')]).toEqual([before, after])
    }),
    { seed: 1 },
  )
})

test('a diff marks only what changed', () => {
  const changed = diffLines('a\nb\nc\nd\ne', 'x\nb\nc\nd\ny\ne\nz').filter(({ change }) => change !== 'same')
  expect(changed.map(({ change, text }) => `${change} ${text}`)).toEqual(['removed a', 'added x', 'added y', 'added z'])
})

test.each(['//example.com', '/\\example.com', '/\t/example.com', 'https://example.com', 'javascript:1', ''])(
  '%j is not a place to return to',
  (path) => expect(localPath(path)).toBeUndefined(),
)
