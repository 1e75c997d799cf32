// Starts a lint: node scripts/new-lint.js wide_table
import { existsSync, readFileSync, writeFileSync } from 'node:fs'

const FOLDER = 'adapters/checks/postgres/lints'
const CASES = 'test/real/lints/operations.ts'

const [name = ''] = process.argv.slice(2)
const file = `${FOLDER}/${name}.sql`
if (!/^[a-z][a-z0-9]*(_[a-z0-9]+)+$/.test(name)) stop('Give a name of two or more words, such as wide_table.')
if (!existsSync(FOLDER)) stop('Run this from the root of the repository.')
if (existsSync(file)) stop(`${file} exists already.`)

writeFileSync(
  file,
  `-- type: postgres/${name}
-- title: TODO
-- level: WARN
-- category: PERFORMANCE
-- docs: https://www.postgresql.org/docs/current/
-- description: TODO why it matters.
-- remedy: TODO how to fix it.
-- intended: TODO when it is fine as it is.

select lint.*,
  format('Table %s is unlogged.', t.qualified) as detail,
  (table docs) as remediation,
  t.metadata || jsonb_build_object('fix_sql', format('ALTER TABLE %s SET LOGGED;', t.qualified)) as metadata,
  '${name}_' || t.key as cache_key
from lint, relations t join pg_class c on c.oid = t.oid
where t.is_table and not t.skipped and not t.in_extension and c.relpersistence = 'u'
`,
)

const variable = name.replace(/_(.)/g, (_, letter) => letter.toUpperCase())
edit(`${FOLDER}/index.ts`, (text) =>
  text
    .replace('\n\nexport', `\nimport ${variable} from './${name}.sql'\n\nexport`)
    .replace(/\]\n$/, `  ${variable},\n]\n`),
)
const testCase = `  ${name}: {
    nearMiss: 'create table kept (id int)',
    positive: 'create unlogged table scratch (id int)',
    finds: ['public_scratch'],
  },
`
edit(CASES, (text) => text.replace(/\}\n$/, `${testCase}}\n`))

console.log(`Write ${file} and its case in ${CASES}, then:
  npm run format
  npx vitest run test/real/lints.test.ts -t ${name}
  npx vitest run test/lints --update`)

function edit(path, change) {
  writeFileSync(path, change(readFileSync(path, 'utf8')))
}

function stop(message) {
  console.error(message)
  process.exit(1)
}
