import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { parse } from 'yaml'
import { parseDocument } from '../../src/config/document.ts'

test('every recipe for noise control is a valid document', () => {
  const page = readFileSync(new URL('../../docs/noise.md', import.meta.url), 'utf8')
  const recipes = [...page.matchAll(/```yaml\r?\n(.*?)```/gs)].map(([, text]) => parse(text))
  const destinations = ['chat', 'pager'].map((name) => ({ name, kind: 'webhook', url: 'https://example.com' }))
  expect(recipes.length).toBeGreaterThan(8)
  for (const recipe of recipes) expect(() => parseDocument({ destinations, ...recipe })).not.toThrow()
})
