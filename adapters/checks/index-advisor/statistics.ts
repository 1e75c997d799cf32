import { OWN, orRejection, Rejected, type Session } from './session.ts'
import { isPlannable, type Statement } from './statement.ts'
import { is, significantTokens, type Token } from './tokens.ts'

export const DEFAULT_TOP = 100
/** A write that ran fewer times is taken for a load or a migration, which an index built now will not meet again. */
const RECURRING_CALLS = 10

const HOW_TO_ENABLE =
  'Add pg_stat_statements to shared_preload_libraries, restart Postgres and run CREATE EXTENSION pg_stat_statements; ' +
  'or give the queries yourself.'

// Longest first.
const LITERAL_TYPES = [
  ...['timestamp', 'time'].flatMap((type) => [`${type} with time zone`, `${type} without time zone`]),
  ...'interval date timestamp timestamptz time timetz uuid json jsonb inet numeric text boolean'.split(' '),
].map((type) => type.split(' '))

interface Row {
  id: string | null
  query: string | null
  calls: number
  rows: number
}

/** The `top` statements of this database by total time, and those named in `also` wherever they rank. */
export async function costliestStatements(session: Session, top: number, also: string[] = []): Promise<Statement[]> {
  const schema = await session.schemaOf('pg_stat_statements')
  if (!schema) throw new Error(`pg_stat_statements is not enabled in this database. ${HOW_TO_ENABLE}`)
  const rows = await orRejection(
    session.one<Row>(
      `select ${OWN} 'query ' || queryid as id, min(query) as query, sum(calls)::float8 as calls, sum(rows)::float8 as rows
       from ${schema}.pg_stat_statements
       where dbid = (select oid from pg_database where datname = current_database())
         and calls > 0 and strpos(query, $1) = 0
       group by queryid order by sum(total_exec_time) desc`,
      [OWN],
    ),
  )
  if (rows instanceof Rejected) throw rows.code === '55000' ? new Error(`${rows.message}. ${HOW_TO_ENABLE}`) : rows

  const statements: Statement[] = []
  for (const { id, query, calls, rows: written } of rows) {
    if (!id || !query || (statements.length >= top && !also.includes(id))) continue
    const text = restoreSyntax(query)
    if (isPlannable(text)) statements.push({ id, text, calls, rowsWritten: calls < RECURRING_CALLS ? 0 : written })
  }
  // Other roles' statements come without an id. Advice on the rest alone would look like a clean bill of health.
  if (rows.some((row) => row.id === null)) {
    const [role] = await session.one<{ name: string }>(`select ${OWN} quote_ident(current_user) as name`)
    throw new Error(`This role cannot see other roles' statements. Run: GRANT pg_read_all_stats TO ${role?.name};`)
  }
  return statements
}

/** pg_stat_statements puts a parameter in place of every constant, even where the grammar allows none. */
export function restoreSyntax(recorded: string): string {
  const tokens = significantTokens(recorded)
  let from = is(tokens[0], 'prepare') ? (tokens.find((token) => is(token, 'as'))?.end ?? 0) : 0
  let text = ''
  function replace(first: Token, last: Token, replacement: string): void {
    text += recorded.slice(from, first.start) + replacement
    from = last.end
  }
  const dropped: string[] = []
  for (const [at, token] of tokens.entries()) {
    if (token.kind !== 'parameter') continue
    const type = LITERAL_TYPES.find((words) => words.every((word, n) => is(tokens[at - words.length + n], word)))
    if (type) replace(tokens[at - type.length] ?? token, token, `${token.value}::${type.join(' ')}`)
    else if (is(tokens[at - 2], 'extract') && is(tokens[at + 1], 'from')) {
      replace(token, token, 'year')
      dropped.push(token.value)
    }
  }
  text += recorded.slice(from)
  return dropped.length > 0 ? renumber(text) : text.trim()
}

/** Postgres cannot type a parameter that is skipped. */
function renumber(text: string): string {
  const parameters = significantTokens(text).filter((token) => token.kind === 'parameter')
  const names = [...new Set(parameters.map((token) => token.value))]
  return parameters
    .reduceRight(
      (all, { value, start, end }) => `${all.slice(0, start)}$${names.indexOf(value) + 1}${all.slice(end)}`,
      text,
    )
    .trim()
}
