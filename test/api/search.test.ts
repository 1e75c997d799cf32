import { expect, test } from 'vitest'
import { P, useGateway } from '../support/gateway.ts'

const t = useGateway()

const finding = (n: number) => ({
  type: `kind/${n % 1000}`,
  fingerprint: `it's\\${n}`,
  severity: n % 2 ? 'WARN' : 'ERROR',
  title: n === 12 ? 'Æble 障害発生' : `Host web-${n} is hot`,
  categories: n % 2000 === 7 ? ['Rare'] : [],
  labels: { shard: `${n % 1500}` },
  source: { kind: 'edge', ref: `fn${n % 2500}` },
})

test('a large project answers every filter the same through its terms as by reading', async () => {
  await t.ok(
    'POST',
    `${P}/issues`,
    Array.from({ length: 5600 }, (_, n) => finding(n)),
  )
  const queries = [
    'type=kind/7',
    'type=kind/99*&severity=WARN',
    'type=*/999',
    `fingerprint=${encodeURIComponent("it's\\3")}`,
    'category=rare',
    'source=fn5&source=fn6',
    'label=shard=9',
    'label=shard=9&label=none=',
    'q=web-123',
    'q=hot+web-77',
    'q=Æble',
    'q=害発',
  ]
  async function answers() {
    const all = {}
    for (const query of queries) {
      all[query] = []
      for (let cursor = ''; cursor !== null; ) {
        const page = await t.ok('GET', `${P}/issues?${query}&limit=40&cursor=${cursor}`)
        all[query].push(...page.items.map((issue) => issue.fingerprint))
        cursor = page.next_cursor
      }
      expect(all[query].length, query).toBeGreaterThan(0)
    }
    return all
  }

  const read = await answers()
  await t.settle()
  expect(await t.database.sql`select count(*) from advisor.issue_terms`).toEqual([{ count: 5600 }])
  expect(await answers()).toEqual(read)

  await t.ok('POST', `${P}/issues`, [
    { ...finding(1), title: 'renamed' },
    { ...finding(7), state: 'resolved' },
    finding(7),
  ])
  expect((await t.list('issues?category=rare')).map((issue) => issue.fingerprint)).toEqual(
    [7, 4007, 2007].map((n) => finding(n).fingerprint),
  )
  await t.settle()
  expect(await t.list('issues?q=renamed')).toHaveLength(1)

  // Proof that the old issues were found through their terms.
  await t.database.sql`delete from advisor.issue_terms`
  expect(await t.list('issues?q=renamed')).toEqual([])
})

test('an issue of a project newer than the statistics is still found by its key', async () => {
  const { sql } = t.database
  const { ids } = await t.ok(
    'POST',
    `${P}/issues`,
    Array.from({ length: 2000 }, (_, n) => finding(n)),
  )
  await sql`analyze advisor.issues`
  const plan = await sql.unsafe(`explain select * from advisor.issues where project_ref = 'new' and id = '${ids[0]}'`)
  expect(plan[0]['QUERY PLAN']).toContain('issues_project_ref_id_pk')
})
