import * as v from 'valibot'
import { secret } from '../../src/values/options.ts'

/** A vendor's token or signing secret, as pasted or read from a file. It has to be fit for a header. */
export const Credential = secret(
  v.pipe(v.string(), v.trim(), v.nonEmpty('must not be empty'), v.regex(/^[!-~]*$/, 'must be ASCII without spaces')),
)
