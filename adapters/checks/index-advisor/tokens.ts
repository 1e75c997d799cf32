export type TokenKind = 'word' | 'quoted' | 'string' | 'number' | 'parameter' | 'operator' | 'mark' | 'comment'

export interface Token {
  kind: TokenKind
  /** As written, except that a word is folded to lower case and a quoted name has lost its quotes. */
  value: string
  start: number
  end: number
}

// Text copied from a web page or a chat holds no-break and zero-width spaces. Postgres would take them for letters.
const SPACES = String.raw`\s\x85\u200b\u2060`
const SPACE = new RegExp(`[${SPACES}]+`, 'y')
const ODD_SPACE = new RegExp(`(?![ \\t\\r\\n])[${SPACES}]`, 'g')
const LETTER = String.raw`[A-Za-z_]|[^\0-\x7f${SPACES}]`
const DOLLAR_TAG = /\$(?:[A-Za-z_\x80-\uffff][\w\x80-\uffff]*)?\$/y
const FLAT_TOKENS: [TokenKind, RegExp][] = [
  // A backslash starts a psql command, which also runs to the end of its line.
  ['comment', /(?:--|\\)[^\r\n]*/y],
  ['parameter', /\$\d+/y],
  ['number', /(?:\d[\d_]*\.?[\d_]*|\.\d[\d_]*)(?:[eE][+-]\d)?\w*/y],
  ['word', new RegExp(`(?:${LETTER})(?:${LETTER}|[\\d$])*`, 'y')],
  ['operator', /(?:(?!--|\/\*)[-+*/<>=~!@#%^&|`?]){1,63}/y],
  ['mark', /::|./sy],
]

/** SQL as Postgres's lexer divides it, but for odd spaces. A quote or comment that is never closed takes the rest of the text. */
export function tokenize(text: string): Token[] {
  const tokens: Token[] = []
  for (let start = endOf(SPACE, text, 0) ?? 0; start < text.length; ) {
    const [kind, end] = scan(text, start)
    tokens.push({ kind, value: tokenValue(kind, text.slice(start, end)), start, end })
    start = endOf(SPACE, text, end) ?? end
  }
  return tokens
}

export function plainSpaces(text: string): string {
  return text.replace(ODD_SPACE, ' ')
}

export function significantTokens(text: string): Token[] {
  return tokenize(text).filter((token) => token.kind !== 'comment')
}

/** Whether this is one of these keywords, operators or marks, and not a name or string that spells it. */
export function is(token: Token | undefined, ...values: string[]): boolean {
  return token !== undefined && token.kind !== 'quoted' && values.includes(token.value)
}

export function isName(token: Token | undefined): token is Token {
  return token?.kind === 'word' || token?.kind === 'quoted'
}

function scan(text: string, at: number): [TokenKind, number] {
  if (text[at] === "'") return ['string', endOfQuote(text, at, false)]
  if (text[at] === '"') return ['quoted', endOfQuote(text, at, false)]
  if (text.startsWith("e'", at) || text.startsWith("E'", at)) return ['string', endOfQuote(text, at + 1, true)]
  if (text.startsWith('/*', at)) return ['comment', endOfComment(text, at)]
  const body = endOf(DOLLAR_TAG, text, at)
  if (body !== undefined) {
    const close = text.indexOf(text.slice(at, body), body)
    return ['string', close < 0 ? text.length : close + body - at]
  }
  for (const [kind, pattern] of FLAT_TOKENS) {
    const end = endOf(pattern, text, at)
    if (end !== undefined) return [kind, end]
  }
  return ['mark', at + 1]
}

function tokenValue(kind: TokenKind, written: string): string {
  if (kind === 'quoted') return written.slice(1, -1).replaceAll('""', '"')
  return kind === 'word' ? written.replace(/[A-Z]+/g, (letters) => letters.toLowerCase()) : written
}

function endOf(pattern: RegExp, text: string, at: number): number | undefined {
  pattern.lastIndex = at
  return pattern.test(text) ? pattern.lastIndex : undefined
}

function endOfQuote(text: string, open: number, backslashEscapes: boolean): number {
  for (let at = open + 1; at < text.length; at++) {
    if (backslashEscapes && text[at] === '\\') at++
    else if (text[at] === text[open] && text[++at] !== text[open]) return at
  }
  return text.length
}

function endOfComment(text: string, open: number): number {
  let depth = 0
  for (let at = open; at < text.length; at++) {
    const pair = text.slice(at, at + 2)
    if (pair !== '/*' && pair !== '*/') continue
    at++
    depth += pair === '/*' ? 1 : -1
    if (depth === 0) return at + 1
  }
  return text.length
}
