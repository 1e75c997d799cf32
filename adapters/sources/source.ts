import type * as v from 'valibot'
import type { Payload } from '../../src/decode/payload.ts'
import type { Finding } from '../../src/model/finding.ts'

/** What became of one item of a payload. An item's position in the list is its `index` in the reply. */
export type Item = { finding: Finding } | { ignored: string } | { error: string; raw: unknown }

export interface Reading {
  items: Item[]
  /** The payload says nothing about what is absent (an empty body, say), so as a snapshot it resolves nothing. */
  partial?: boolean
}

export interface Receipt {
  now: number
  /** The source's name in the project document, or the adapter's when it is used with its defaults. */
  name: string
}

/**
 * A payload in, findings out; pure. Ingest applies the options that every source has (`update_interval`,
 * `resolve_after`, `snapshot`), checks each finding's limits and fills in a missing `source`.
 */
export interface SourceAdapter<Entries extends v.ObjectEntries = v.ObjectEntries> {
  kind: string
  /** Its own keys in the project document. */
  options: Entries
  /** Defaults for the options that every source has, as they would be written in the document. */
  defaults?: { update_interval?: string; resolve_after?: string; snapshot?: boolean }
  /** Throws a Refusal when the payload as a whole cannot be read. One bad item never does. */
  read(payload: Payload, options: v.InferOutput<v.ObjectSchema<Entries, undefined>>, receipt: Receipt): Reading
}

export function defineSource<Entries extends v.ObjectEntries>(adapter: SourceAdapter<Entries>): SourceAdapter {
  return adapter as unknown as SourceAdapter
}
