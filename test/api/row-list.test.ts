import fc from 'fast-check'
import { expect, test } from 'vitest'
import { RowList } from '../../src/store/row-list.ts'
import { RowStatement } from '../../src/store/row-statement.ts'
import { createStore } from '../../src/store/store.ts'
import { storable } from '../../src/values/text.ts'
import { useGateway } from '../support/gateway.ts'

const t = useGateway()

const TYPES = { text: 'text', number: 'int8', flag: 'boolean', data: 'json' }
const text = fc.oneof(
  fc.constantFrom('', 'NULL', 'null', ' a ', '{,}', '"', '\\', 'a\nb', '\0', '\ud800', 'é😀', 'x'.repeat(300)),
  fc.string(),
)
const VALUES = {
  text,
  number: fc.maxSafeInteger(),
  flag: fc.boolean(),
  data: fc.constantFrom({}, [], { a: ['"\n', 1.5, null] }, { é: '\\' }),
}

/** A field's values are all null, all alike, or anything. */
const column = (value, length) =>
  fc.oneof(
    fc.option(value, { freq: 2 }).map((each) => Array(length).fill(each)),
    fc.array(fc.option(value), { minLength: length, maxLength: length }),
  )
const batch = fc.integer({ min: 1, max: 4 }).chain((length) =>
  fc.record({
    refs: fc.array(fc.constantFrom('a', 'b'), { minLength: length, maxLength: length }),
    ...Object.fromEntries(Object.entries(VALUES).map(([name, value]) => [name, column(value, length)])),
  }),
)

test('Postgres gets the rows that were given, whatever lists came before', async () => {
  const store = createStore(t.database.sql)
  const property = fc.asyncProperty(fc.array(batch, { minLength: 4, maxLength: 4 }), async (batches) => {
    const fields = Object.entries(TYPES).map(([name, type]) => [name, { type, read: (row) => row[name] }])
    const list = new RowList(Object.fromEntries(fields))
    const statement = new RowStatement((_, rows) => `select * from ${rows()} r order by position`)
    const given = batches.map(({ refs, ...columns }) => {
      const rows = refs.map((_, at) => Object.fromEntries(Object.keys(TYPES).map((name) => [name, columns[name][at]])))
      return { refs, rows, ready: list.of(refs, rows) }
    })
    for (const { refs, rows, ready } of given) {
      expect([...(await statement.query(store, [ready]))]).toEqual(
        rows.map((row, at) => ({ ...row, text: row.text && storable(row.text), position: at, project_ref: refs[at] })),
      )
    }
  })
  await fc.assert(property, { seed: 1, numRuns: 40 })
})
