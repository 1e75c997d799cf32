// Turns a query into one that answers for as long as there is data, whatever the values. The server does the parsing.

/** A comment, a string, the matchers of a selector, a range, a word, a comparison, or any other sign. */
const STRING = /"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|`[^`]*`/.source
const TOKEN = new RegExp(
  `#.*|${STRING}|\\{(?:${STRING}|[^{}"'\`])*\\}|\\[[^[\\]]*\\]|[\\p{L}\\p{N}_:.]+|[=!<>]=|\\s+|[^]`,
  'gu',
)
const COMPARISON = /^(?:[=!<>]=|[<>])$/
const ABSENT = /^absent(?:_over_time)?$/i
/** `ifnot` is MetricsQL's. */
const EXCEPT = /^(?:unless|ifnot)$/i
const SET_OPERATOR = /^(?:or|and|unless|if|ifnot|default)$/i
const NAME = /^[\p{L}_:]/u
/** Each costs a query in every run. */
const MOST_SIDES = 8

export interface Probes {
  /** Finds the series that the query judges. */
  series: string
  /** Finds any series of the same metrics. */
  metrics: string
}

/**
 * Undefined where emptiness is the query's own way to say all clear: it looks for absence, or has no threshold and
 * nothing `picks` among its series afterwards.
 */
export function probesOf(query: string, picks = false): Probes | undefined {
  const tokens = tokensOf(query)
  if (tokens.some((token, at) => ABSENT.test(token) && neighbour(tokens, at, 1) === '(')) return undefined
  const loosened = withoutExceptions(tokens).map((token, at, kept) =>
    // With `bool`, a comparison keeps every series.
    COMPARISON.test(token) && neighbour(kept, at, 1).toLowerCase() !== 'bool' ? `${token} bool ` : token,
  )
  if (!picks && loosened.join('') === tokens.join('')) return undefined
  const unmatched = loosened.filter((token, at) => !(token.startsWith('{') && isMetric(neighbour(loosened, at, -1))))
  return { series: counted(loosened), metrics: counted(unmatched) }
}

/** One for the series of each side of the query's outermost `or`, if it has one. */
export function sideProbesOf(query: string): string[] {
  const sides = probesOf(query) ? sidesOf(tokensOf(query)) : []
  const probes = new Set(sides.flatMap((side) => probesOf(side.join(''))?.series ?? []))
  return sides.length > 1 ? [...probes].slice(0, MOST_SIDES) : []
}

function tokensOf(query: string): string[] {
  return (query.trim().match(TOKEN) ?? []).map((token) => (/^[#\s]/.test(token) ? ' ' : token))
}

function sidesOf(tokens: readonly string[]): string[][] {
  const sides: string[][] = [[]]
  let depth = 0
  let wrapped = true
  for (const token of tokens) {
    if (depth === 0 && token !== ' ') wrapped &&= token === '(' && !sides[0]?.includes(')')
    depth += Number(token === '(') - Number(token === ')')
    if (depth === 0 && token.toLowerCase() === 'or') sides.push([])
    else sides.at(-1)?.push(token)
  }
  if (sides.length > 1) return sides.flatMap((side) => sidesOf(withoutMatching(side)))
  const [from, to] = [tokens.indexOf('('), tokens.lastIndexOf(')')]
  return wrapped && from >= 0 && depth === 0 ? sidesOf(tokens.slice(from + 1, to)) : sides
}

/** `on (…)` and `ignoring (…)` belong to the operator before them. */
function withoutMatching(side: string[]): string[] {
  return /^\s*(?:on|ignoring)\s*\(/i.test(side.join('')) ? side.slice(side.indexOf(')') + 1) : side
}

function neighbour(tokens: readonly string[], at: number, step: 1 | -1): string {
  let next = at + step
  while (tokens[next] === ' ') next += step
  return tokens[next] ?? ''
}

function isMetric(token: string): boolean {
  return NAME.test(token) && !SET_OPERATOR.test(token) && token.toLowerCase() !== 'bool'
}

/** Drops each `unless` with its right side, which may well have no data. */
function withoutExceptions(tokens: readonly string[]): string[] {
  /** Brackets opened within the side that is being dropped. */
  let depth: number | undefined
  return tokens.filter((token) => {
    if (depth === 0 && (token === ')' || token === ',' || SET_OPERATOR.test(token))) depth = undefined
    if (depth === undefined && EXCEPT.test(token)) depth = 0
    if (depth === undefined) return true
    depth += Number(token === '(') - Number(token === ')')
    return false
  })
}

function counted(tokens: readonly string[]): string {
  return `count(${tokens.join('').trim()})`
}
