import type { Context } from 'hono'
import { readYaml } from '../config/yaml.ts'
import { readPayload } from '../decode/body.ts'
import { readText } from '../decode/text.ts'
import { invalidField, Refusal } from '../model/refusal.ts'

const MAX_DOCUMENT_BYTES = 1024 * 1024

/** Reads a project document, in YAML or JSON, and gives each fault that `use` finds in it a line. */
export async function withDocumentBody<T>(c: Context, use: (written: unknown) => Promise<T>): Promise<T> {
  const payload = await readPayload(c.req.raw)
  if (payload.bytes.length > MAX_DOCUMENT_BYTES)
    throw new Refusal('too_large', 'the document is over the limit of 1 MiB')
  const yaml = readYaml(readText(payload))
  if (yaml.value === null) throw invalidField('', 'the document is empty; send {} to clear it')
  return use(yaml.value).catch((error) => Promise.reject(yaml.locate(error)))
}
