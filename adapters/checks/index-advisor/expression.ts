import { is, isName, significantTokens, type Token } from './tokens.ts'

// Reads expressions as EXPLAIN VERBOSE prints them: every operation in its own brackets, columns as alias.name.

export interface ColumnRef {
  /** Left out in the output list of a plan that has only one table. */
  alias?: string
  column: string
}

/** `list` is `= ANY (…)`, which narrows like an equality but does not keep the later columns in order. */
export type Role = 'equality' | 'list' | 'range' | 'join'

export interface Condition extends ColumnRef {
  role: Role
}

export interface Direction {
  descending: boolean
  nullsFirst: boolean
}

export interface Key extends Direction {
  column: string
}

/** A token, or what a pair of brackets holds. */
type Term = Token | Term[]

const RANGE_OPERATORS = ['<', '<=', '>', '>=', '~~', '~', '^@']

/** The columns that a B-tree could search on to satisfy this condition. */
export function conditionsIn(expression: string): Condition[] {
  return conditions(parse(expression))
}

export function columnIn(expression: string): ColumnRef | undefined {
  return column(parse(expression))
}

export function sortKeyIn(expression: string): (ColumnRef & Direction) | undefined {
  const terms = parse(expression)
  const end = terms.findIndex((term) => isToken(term, 'desc', 'nulls'))
  const modifiers = end < 0 ? [] : terms.splice(end)
  const has = (word: string): boolean => modifiers.some((term) => isToken(term, word))
  const sorted = column(terms)
  return sorted && { ...sorted, descending: has('desc'), nullsFirst: has('nulls') ? has('first') : has('desc') }
}

/** The arguments of min() and max(), which an index answers from one of its ends. */
export function extremesIn(expression: string): ColumnRef[] {
  const search = (terms: Term[]): ColumnRef[] =>
    terms.flatMap((term, at) => {
      if (!Array.isArray(term)) return []
      return isToken(terms[at - 1], 'min', 'max') ? (column(term) ?? []) : search(term)
    })
  return search(parse(expression))
}

function parse(expression: string): Term[] {
  const outer: Term[][] = []
  let terms: Term[] = []
  const whole = terms
  for (const token of significantTokens(expression)) {
    if (is(token, '(', '[')) {
      const inner: Term[] = []
      terms.push(inner)
      outer.push(terms)
      terms = inner
    } else if (is(token, ')', ']')) terms = outer.pop() ?? whole
    else terms.push(token)
  }
  return whole
}

function conditions(terms: Term[]): Condition[] {
  const [first] = terms
  if (terms.length === 1 && Array.isArray(first)) return conditions(first)
  const arms = split(terms, 'and', 'or')
  if (arms.length > 1) return arms.flatMap(conditions)

  const at = terms.findIndex((term) => isToken(term, '=', 'is', ...RANGE_OPERATORS))
  // A boolean column is a condition by itself.
  if (at < 0) return withRole(column(isToken(first, 'not') ? terms.slice(1) : terms), 'equality')
  const [left, right] = [terms.slice(0, at), terms.slice(at + 1)]
  if (isToken(terms[at], 'is')) return withRole(column(left), isToken(right[0], 'not') ? 'range' : 'equality')
  if (!isToken(terms[at], '=')) return [left, right].flatMap(rowMembers).flatMap((each) => withRole(each, 'range'))
  if (isToken(right[0], 'any')) return withRole(column(left), 'list')
  const sides = [column(left), column(right)]
  return sides.flatMap((side) => withRole(side, sides.includes(undefined) ? 'equality' : 'join'))
}

/** Keyset pagination compares `ROW(a, b)`; anything else is a row of one. */
function rowMembers(terms: Term[]): (ColumnRef | undefined)[] {
  const [head, members] = terms
  return isToken(head, 'row') && Array.isArray(members) ? split(members, ',').map(column) : [column(terms)]
}

/** Looks through brackets and casts: a varchar column is printed as `(t.name)::text`. */
function column(terms: Term[]): ColumnRef | undefined {
  const [uncast = []] = split(terms, '::')
  const [first, dot, second] = uncast
  if (Array.isArray(first)) return uncast.length === 1 ? column(first) : undefined
  if (!isName(first)) return undefined
  if (uncast.length === 1) return is(first, 'true', 'false', 'null') ? undefined : { column: first.value }
  if (uncast.length !== 3 || !isToken(dot, '.') || Array.isArray(second) || !isName(second)) return undefined
  return { alias: first.value, column: second.value }
}

function withRole(ref: ColumnRef | undefined, role: Role): Condition[] {
  return ref ? [{ ...ref, role }] : []
}

function split(terms: Term[], ...separators: string[]): Term[][] {
  const parts: Term[][] = [[]]
  for (const term of terms) {
    if (isToken(term, ...separators)) parts.push([])
    else parts.at(-1)?.push(term)
  }
  return parts
}

function isToken(term: Term | undefined, ...values: string[]): boolean {
  return !Array.isArray(term) && is(term, ...values)
}
