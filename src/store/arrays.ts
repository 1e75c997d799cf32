import { storable } from '../values/text.ts'

export type Scalar = string | number | boolean | null | undefined

// Many rows travel as one parameter for each column. Postgres reads those several times faster than JSON records.

/** The text of an array parameter. One of only nulls is sent empty, and `unnest` pads it out again. */
export function arrayLiteral(values: readonly Scalar[]): string {
  if (values.every(isNull)) return '{}'
  // A JSON array is a Postgres array but for its brackets, unless it escapes more than quotes and backslashes.
  const json = JSON.stringify(values)
  return /\\[^"\\]/.test(json) ? `{${values.map(arrayElement).join()}}` : `{${json.slice(1, -1)}}`
}

function isNull(value: unknown): boolean {
  return value === null || value === undefined
}

export function arrayElement(value: Scalar): string {
  return typeof value === 'string' ? `"${storable(value).replace(/["\\]/g, '\\$&')}"` : String(value ?? 'NULL')
}
