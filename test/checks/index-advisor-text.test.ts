import fc from 'fast-check'
import * as v from 'valibot'
import { expect, test } from 'vitest'
import { indexAdvisorCheck } from '../../adapters/checks/index-advisor/check.ts'
import { conditionsIn } from '../../adapters/checks/index-advisor/expression.ts'
import { parseSize } from '../../adapters/checks/index-advisor/size.ts'
import { assignedColumns, readWorkload, withoutLiterals } from '../../adapters/checks/index-advisor/statement.ts'
import { restoreSyntax } from '../../adapters/checks/index-advisor/statistics.ts'

test('a script is split only at semicolons that end a statement', () => {
  const statements = [
    "select ';', 'it''s;', E'\\';', '\\'",
    'select "a;""b" /* ; /* ; */ ; */ from t',
    'select $x$ ; $$ ; $x$, a$b$, $1',
    'select 1 +-- ;\n2',
  ]
  expect(readWorkload(`\\timing on\nbegin;${statements.join(';\n')};;commit; -- end`).map(({ text }) => text)).toEqual(
    statements,
  )
})

test('calls come from a comment and from repeats', () => {
  expect(readWorkload('-- calls: 40\r\nselect 1;\r\nselect 2;\r\nselect 1')).toEqual([
    { id: 'line 2', text: 'select 1', calls: 41 },
    { id: 'line 3', text: 'select 2', calls: 1 },
  ])
  expect(() => readWorkload('-- calls: 1,5\nselect 1')).toThrow('line 2: calls must be a whole number')
  expect(() => readWorkload(Array.from({ length: 1001 }, (_, n) => `select ${n}`).join(';'))).toThrow('more than 1000')
})

test('any string, however it is quoted, is one literal and is not kept', () => {
  const text = fc.string({ unit: fc.constantFrom(...'\'"\\;$-/*\n aé') })
  fc.assert(
    fc.property(text, (value) => {
      const plain = value.replaceAll("'", "''")
      const script = `select '${plain}', E'${plain.replaceAll('\\', '\\\\')}', $q$${value}$q$, 1.5e-3, 0xFF, t2.c1, $1`
      expect(readWorkload(script).map((each) => withoutLiterals(each.text))).toEqual([
        'select ?, ?, ?, ?, ?, t2.c1, $1',
      ])
    }),
    { seed: 1 },
  )
})

test.each([
  ['select 1 where a > now() - interval $1', 'select 1 where a > now() - $1::interval'],
  ['select TIMESTAMP WITH TIME ZONE $1, a at time zone $2', 'select $1::timestamp with time zone, a at time zone $2'],
  [
    'select extract($2 from a) from t where b = $1 limit $3',
    'select extract(year from a) from t where b = $1 limit $2',
  ],
  ['PREPARE q(int) AS select a as b from t where a = $1', 'select a as b from t where a = $1'],
])('recorded text is made valid again: %s', (recorded, restored) => {
  expect(restoreSyntax(recorded)).toBe(restored)
})

test('conditions are read from a plan, and not from its strings or function calls', () => {
  const filter = `(((t.a)::text = 'x AND (t.z = 1)'::text) AND (lower(t.y) = $1) AND ((t.b >= $2) OR (NOT t."or")) AND (t.c = u.d))`
  expect(conditionsIn(filter).map(({ alias, column, role }) => `${alias}.${column} ${role}`)).toEqual([
    't.a equality',
    't.b range',
    't.or equality',
    't.c join',
    'u.d join',
  ])
})

test('the columns that an update assigns', () => {
  expect(assignedColumns('update t set A = f(x, y), ("B", c) = (select 1, z) where d = 1')).toEqual(['a', 'B', 'c'])
})

test('sizes', () => {
  expect(['500MB', '1.5 gb', '64k', 8192].map(parseSize)).toEqual([500 * 2 ** 20, 1.5 * 2 ** 30, 65536, 8192])
  expect(() => parseSize('-1')).toThrow('such as 500MB')
})

test.each([...'\u00a0\u202f\u2003\u3000\u200b\ufeff'])('an odd space outside quotes is a space (%#)', (space) => {
  const plain = `select 'a${space}b', "é${space}"\n  from blåbær where a = E'\\'' and b = $1`
  expect(readWorkload(`-- calls: 9\n${plain};`.replaceAll(' ', space))).toEqual([
    { id: 'line 2', text: plain, calls: 9 },
  ])
})

test('a weight after the semicolon belongs to the statement on its line', () => {
  const script =
    'select 1; -- calls: 500\nselect 2; /* calls: 7 */ select 3;\n-- calls: 4\nselect 4;\nselect 5; /* calls: 6 */'
  expect(readWorkload(script).map(({ calls }) => calls)).toEqual([500, 1, 7, 4, 6])
})

test('a weight that opens a query of a check stays with that query', () => {
  const queries = ['select 1', '-- calls: 5\nselect 2']
  const { queries: read } = v.parse(v.object(indexAdvisorCheck.options), { url: 'postgres://db/app', queries })
  expect(read.map(({ calls }) => calls)).toEqual([1, 5])
})
