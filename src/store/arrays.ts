import { storable, storableJsonText } from '../values/text.ts'

type Scalar = string | number | boolean | null | undefined

// Many rows travel as one parameter for each column. Postgres reads those several times faster than JSON records.

/** The text of an array parameter. One of only nulls is sent empty, and `unnest` pads it out again. */
export function arrayLiteral(values: readonly Scalar[]): string {
  if (values.every(isNull)) return '{}'
  // A JSON array is a Postgres array but for its brackets, unless it escapes more than quotes and backslashes.
  const json = JSON.stringify(values)
  return /\\[^"\\]/.test(json) ? `{${values.map(element).join()}}` : `{${json.slice(1, -1)}}`
}

function isNull(value: unknown): boolean {
  return value === null || value === undefined
}

function element(value: Scalar): string {
  return typeof value === 'string' ? `"${storable(value).replace(/["\\]/g, '\\$&')}"` : String(value ?? 'NULL')
}

/** JSON values, one to a line, for `jsonRows`. JSON text holds no line break, so this needs no second escaping. */
export function jsonLines(values: readonly unknown[]): string {
  return values.map(line).join('\n')
}

function line(value: unknown): string {
  return isNull(value) ? '' : storableJsonText(value)
}

/** SQL that gives the text of each value in a `jsonLines` parameter. */
export function jsonRows(parameter: string): string {
  return `unnest(string_to_array(${parameter}::text, chr(10), ''))`
}
