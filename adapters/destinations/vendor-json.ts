import * as v from 'valibot'

/** A vendor's JSON in the shape expected, or undefined if it is anything else. */
export function readShape<S extends v.GenericSchema>(schema: S, text: string): v.InferOutput<S> | undefined {
  const result = v.safeParse(v.pipe(v.string(), v.parseJson(), schema as v.GenericSchema), text)
  return result.success ? result.output : undefined
}
