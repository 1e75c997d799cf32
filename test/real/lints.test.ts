import { expect, it } from 'vitest'
import { LINTS } from '../../adapters/checks/postgres/catalog.ts'
import { fixOf } from '../../adapters/checks/postgres/row.ts'
import { type Step, useLintDatabase } from './lints/database.ts'
import { OPERATIONS } from './lints/operations.ts'
import { PERFORMANCE } from './lints/performance.ts'
import { SECURITY } from './lints/security.ts'

const CASES = { ...PERFORMANCE, ...SECURITY, ...OPERATIONS }
const db = useLintDatabase()
const take = (step: Step = '') => (typeof step === 'string' ? db.run(step) : step(db))

for (const { name, header } of LINTS) {
  it(name, async () => {
    const given = CASES[name]
    expect(given, 'every lint has a case').toBeDefined()
    async function lint(later?: string) {
      const [result] = await db.lint({ only: name, ...given.options }, { later })
      expect(result.outcome, result.reason).toBe('complete')
      return result.rows
    }

    await take(given.setup)
    expect(await lint(), 'baseline').toEqual([])
    await take(given.nearMiss)
    expect(await lint(), 'near miss').toEqual([])

    await take(given.positive)
    const rows = await lint(given.later)
    expect(rows.map((row) => row.cache_key + (row.level === header.level ? '' : ` ${row.level}`))).toEqual(
      given.finds.map((key) => `${given.prefix ?? name}_${key.replace('{database}', db.name)}`),
    )
    expect(rows[0]).toMatchObject({
      name,
      title: header.title,
      facing: 'EXTERNAL',
      categories: [header.category],
      description: header.description,
      remediation: header.docs,
      metadata: given.metadata ?? {},
    })

    for (const row of rows) await db.run(fixOf(row) ?? '')
    if (given.resolve) {
      const left = (await lint(given.later)).map((row) => row.cache_key)
      expect(left, 'after the fixes').toEqual(rows.filter((row) => !fixOf(row)).map((row) => row.cache_key))
      await take(given.resolve)
    }
    expect(await lint(given.later), 'resolution').toEqual([])
  })
}
