import { is, isName, plainSpaces, significantTokens, type Token, tokenize } from './tokens.ts'

/** One statement of a workload. */
export interface Statement {
  /** How reports name it: `line 12`, or its id in pg_stat_statements. */
  id: string
  text: string
  calls: number
  /** Rows that it writes over all its calls, where that is known better than the planner can guess. */
  rowsWritten?: number
}

export const MAX_STATEMENTS = 1000

const PLANNABLE = ['select', 'with', 'insert', 'update', 'delete', 'merge', 'table', 'values', '(']
const TRANSACTION_CONTROL = ['begin', 'start', 'commit', 'end', 'rollback', 'savepoint', 'release']
const CALLS_COMMENT = /^(?:--|\/\*)\s*calls\s*[:=]\s*(.*?)\s*(?:\*\/)?$/i

export function isPlannable(text: string): boolean {
  return is(significantTokens(text)[0], ...PLANNABLE)
}

/** The statements of a script. `-- calls: 500` before one, or after it on its line, gives its weight, and repeats of one add up. */
export function readWorkload(script: string): Statement[] {
  const statements = new Map<string, Statement>()
  let line = 1
  let counted = 0
  const lineOf = (token: Token): number => {
    for (; counted < token.start; counted++) {
      if (script[counted] === '\n' || (script[counted] === '\r' && script[counted + 1] !== '\n')) line++
    }
    return line
  }
  for (const tokens of splitAtSemicolons(tokenize(script), script)) {
    const code = tokens.filter((token) => token.kind !== 'comment')
    const [first, last] = [code[0], code.at(-1)]
    if (!first || !last || is(first, ...TRANSACTION_CONTROL)) continue
    const id = `line ${lineOf(first)}`
    const text = withPlainSpaces(tokens.slice(tokens.indexOf(first), tokens.indexOf(last) + 1), script)
    const statement = statements.get(text) ?? { id, text, calls: 0 }
    statement.calls += statedCalls(tokens, id)
    statements.set(text, statement)
    if (statements.size > MAX_STATEMENTS) {
      throw new Error(`The workload has more than ${MAX_STATEMENTS} different statements. Keep the costliest.`)
    }
  }
  return [...statements.values()]
}

/** The text with every literal replaced by `?` and without comments, so that it can be stored. */
export function withoutLiterals(text: string): string {
  let end = 0
  const parts = significantTokens(text).map((token) => {
    const gap = token.start > end ? ' ' : ''
    end = token.end
    return gap + (token.kind === 'string' || token.kind === 'number' ? '?' : text.slice(token.start, token.end))
  })
  return parts.join('').trim()
}

/** The columns on the left of a SET clause, which a plan does not show. */
export function assignedColumns(text: string): string[] {
  const columns: string[] = []
  let depth = 0
  let clause: { depth: number; onLeft: boolean } | undefined
  for (const token of significantTokens(text)) {
    if (is(token, '(', '[')) depth++
    else if (is(token, ')', ']')) depth--
    if (is(token, 'set')) clause = { depth, onLeft: true }
    else if (!clause) continue
    else if (depth < clause.depth || (depth === clause.depth && is(token, 'where', 'returning'))) clause = undefined
    else if (token.kind === 'operator') clause.onLeft = false
    else if (depth === clause.depth && is(token, ',')) clause.onLeft = true
    else if (clause.onLeft && isName(token)) columns.push(token.value)
  }
  return columns
}

/** A comment that ends the line of a semicolon goes with the statement before it. */
function* splitAtSemicolons(tokens: Token[], script: string): Generator<Token[]> {
  const endsLine = (at: number): boolean =>
    at + 1 >= tokens.length || /[\r\n]/.test(script.slice(tokens[at]?.end, tokens[at + 1]?.start))
  let from = 0
  for (let at = 0; at <= tokens.length; at++) {
    if (at < tokens.length && !is(tokens[at], ';')) continue
    const statement = tokens.slice(from, at)
    const next = tokens[at + 1]
    if (next?.kind === 'comment' && !endsLine(at - 1) && !endsLine(at) && endsLine(at + 1)) {
      statement.push(next)
      at++
    }
    yield statement
    from = at + 1
  }
}

/** Quoted text keeps its own. */
function withPlainSpaces(tokens: Token[], script: string): string {
  const parts = tokens.map(({ start, end }, at) => {
    const gap = script.slice(tokens[at - 1]?.end ?? start, start)
    return plainSpaces(gap) + script.slice(start, end)
  })
  return parts.join('')
}

function statedCalls(tokens: Token[], id: string): number {
  for (const token of tokens) {
    const stated = token.kind === 'comment' && token.value.length < 80 && CALLS_COMMENT.exec(plainSpaces(token.value))
    if (!stated) continue
    if (!/^[1-9]\d{0,14}$/.test(stated[1] ?? '')) {
      throw new Error(`${id}: calls must be a whole number above 0 in plain digits, such as "-- calls: 5000"`)
    }
    return Number(stated[1])
  }
  return 1
}
