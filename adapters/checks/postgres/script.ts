export interface Script {
  /** Settings and DO blocks that come before the query. */
  setup: string[]
  query: string
}

const TOKEN =
  /--[^\r\n]*|\/\*|[eE]'(?:[^'\\]|\\.|'')*'|'[^']*'|"[^"]*"|\$(?:[\p{L}_][\p{L}\p{N}_]*)?\$|[\p{L}\p{N}_][\p{L}\p{N}_$]*|\S/gsu
const QUERY = /^(?:\(|(?:select|with|values|table)\b)/i
// Only settings that cannot touch the transaction or its timeouts: the search path, and those with a dotted name.
const SETUP = /^(?:do\b|set\s+(?:local\s+)?(?:search_path|\w+\.[\w.]+)\s*(?:=|to\b))/i

/** What is checked here gives early, clear errors. The guard itself is in `query.ts`, and trusts none of it. */
export function readScript(text: string): Script {
  if (text.includes('\0')) throw new Error('has a NUL character')
  const setup = splitStatements(text)
  const query = setup.pop()
  if (query === undefined || !QUERY.test(query)) throw new Error('must end with a query')
  const stray = setup.findIndex((statement) => !SETUP.test(statement))
  if (stray >= 0) {
    throw new Error(`must be one query, after any SET search_path or DO statements; statement ${stray + 1} is neither`)
  }
  return { setup, query }
}

/** Statements without the comments around them. A semicolon in a string, name or comment divides nothing. */
export function splitStatements(text: string): string[] {
  const statements: string[] = []
  const tokens = new RegExp(TOKEN)
  let start: number | undefined
  let end = 0
  for (let match = tokens.exec(text); match; match = tokens.exec(text)) {
    const [token] = match
    if (token === '/*') tokens.lastIndex = endOfComment(text, match.index)
    else if (token === ';') {
      if (start !== undefined) statements.push(text.slice(start, end))
      start = undefined
    } else if (!token.startsWith('--')) {
      if (token === "'" || token === '"') throw new Error(`has a ${token} that is never closed`)
      if (token.length > 1 && token.startsWith('$')) {
        const close = text.indexOf(token, tokens.lastIndex)
        if (close < 0) throw new Error('has a dollar quote that is never closed')
        tokens.lastIndex = close + token.length
      }
      start ??= match.index
      end = tokens.lastIndex
    }
  }
  if (start !== undefined) statements.push(text.slice(start, end))
  return statements
}

/** Block comments nest in Postgres. */
function endOfComment(text: string, start: number): number {
  let depth = 0
  for (const mark of text.slice(start).matchAll(/\/\*|\*\//g)) {
    depth += mark[0] === '/*' ? 1 : -1
    if (depth === 0) return start + mark.index + 2
  }
  throw new Error('has a comment that is never closed')
}
