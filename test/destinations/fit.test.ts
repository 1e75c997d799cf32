import { expect, test } from 'vitest'
import { fit } from '../../adapters/destinations/fit.ts'

test('keeps text that fits exactly', () => {
  expect(fit('磁盘', 6)).toBe('磁盘')
})

test('counts the mark, and cuts between code points', () => {
  expect(fit('🔥🔥🔥', 10)).toBe('🔥…')
})

test('measures after escaping, and cuts between entities', () => {
  expect(fit('&&&', 12, (text) => text.replaceAll('&', '&amp;'))).toBe('&amp;…')
})
