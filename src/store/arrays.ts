import { storable, storableJsonText } from '../model/text.ts'

type Scalar = string | number | boolean | null | undefined

// Rows travel as one array for each column. Postgres reads these several times faster than it reads JSON records.

/** The text of an array parameter. One of only nulls is sent empty, and `unnest` pads it out again. */
export function arrayLiteral(values: readonly Scalar[]): string {
  if (values.every((value) => value === null || value === undefined)) return '{}'
  // A JSON array is a Postgres array but for its brackets, unless it escapes more than quotes and backslashes.
  const json = JSON.stringify(values)
  return /\\[^"\\]/.test(json) ? `{${values.map(element).join()}}` : `{${json.slice(1, -1)}}`
}

function element(value: Scalar): string {
  return typeof value === 'string' ? `"${storable(value).replace(/["\\]/g, '\\$&')}"` : String(value ?? 'NULL')
}

/** The same for a `json[]` or `jsonb[]` parameter. */
export function jsonArrayLiteral(values: readonly unknown[]): string {
  let last: unknown
  let text: string | null = null
  return arrayLiteral(
    values.map((value) => {
      // Rows of a batch often share one object, such as their source.
      if (value !== last) text = value === null || value === undefined ? null : storableJsonText(value)
      last = value
      return text
    }),
  )
}
