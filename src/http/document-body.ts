import type { Context } from 'hono'
import { withDocumentText } from '../app/config.ts'
import { readPayload } from '../decode/body.ts'
import { readText } from '../decode/text.ts'

/** Reads the project document in a request's body. */
export async function withDocumentBody<T>(c: Context, use: (written: unknown) => Promise<T>): Promise<T> {
  return withDocumentText(readText(await readPayload(c.req.raw)), use)
}
