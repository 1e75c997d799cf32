import { expect, test } from 'vitest'
import { P, useGateway } from '../support/gateway.ts'

const t = useGateway()

test('a silence is pending, active, then expired, and stays listed', async () => {
  const input = { matchers: ['team=db, env=~"prod|stage"'], starts_at: t.time('1h'), for: '2h', comment: 'upgrade' }
  const made = await t.ok('POST', `${P}/silences`, input)
  expect(made).toEqual({
    id: expect.stringMatching(/^[0-9a-f-]{36}$/),
    matchers: ['team="db"', 'env=~"prod|stage"'],
    starts_at: t.time('1h'),
    ends_at: t.time('3h'),
    created_by: 'operator',
    comment: 'upgrade',
    updated_at: t.time(),
    state: 'pending',
  })
  const path = `${P}/silences/${made.id}`
  await t.advance('90m')
  const edited = await t.ok('PUT', path, { matchers: 'team="db"', for: '5h' })
  expect(edited).toMatchObject({ id: made.id, state: 'active', starts_at: made.starts_at, ends_at: t.time('5h') })
  expect([await t.list('silences?state=active'), await t.list('silences?state=pending,expired')]).toEqual([
    [edited],
    [],
  ])
  await t.ok('DELETE', path)
  await t.ok('DELETE', path)
  expect(await t.list('silences')).toMatchObject([{ state: 'expired', ends_at: t.time(), comment: 'upgrade' }])
  expect((await t.request('PUT', path, input)).status).toBe(409)
  expect((await t.request('GET', `${P}/silences/%00`)).status).toBe(404)
})

test('a bad silence is refused, naming the field', async () => {
  for (const [input, fault] of [
    [{ matchers: [], for: '1h' }, 'matchers: needs a matcher'],
    [{ matchers: ['team=~".*"'], for: '1h' }, 'matchers: needs a matcher'],
    [{ matchers: ['a="b"', 'team=~"("'], for: '1h' }, 'matchers[1]'],
    [{ matchers: ['a="b"'] }, 'ends_at: give either'],
    [{ matchers: ['a="b"'], ends_at: t.time('-1m') }, 'ends_at: must be in the future'],
    [{ matchers: ['a="b"'], starts_at: t.time('2h'), ends_at: t.time('1h') }, 'ends_at: must be after'],
  ]) {
    const { status, body } = await t.request('POST', `${P}/silences`, input)
    expect([status, body.detail]).toEqual([400, expect.stringContaining(fault)])
  }
  expect(await t.list('silences')).toEqual([])
})
