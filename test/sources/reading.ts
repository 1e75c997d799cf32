import { readFileSync } from 'node:fs'
import * as v from 'valibot'
import { sourceAdapters } from '../../adapters/sources/index.ts'
import type { Reading } from '../../adapters/sources/source.ts'
import type { Finding } from '../../src/model/finding.ts'
import { parse } from '../../src/values/parse.ts'

/** While the recorded alerts were firing. */
export const NOW = Date.parse('2026-12-21T05:44:35Z')

export function fixture(name: string): string {
  return readFileSync(new URL(`../fixtures/${name}`, import.meta.url), 'utf8')
}

/** Runs a source as ingest does. A body that is neither text nor bytes is sent as JSON. */
export function read(
  kind: string,
  body: unknown,
  options: object = {},
  now = NOW,
  headers: Record<string, string> = {},
): Reading {
  const adapter = sourceAdapters.find((candidate) => candidate.kind === kind)
  if (!adapter) throw new Error(`no source of kind ${kind}`)
  const bytes = body instanceof Uint8Array ? body : Buffer.from(typeof body === 'string' ? body : JSON.stringify(body))
  const payload = {
    bytes,
    header: (name) => headers[name],
    headerNames: () => Object.keys(headers),
    query: () => undefined,
  }
  return adapter.read(payload, parse(v.strictObject(adapter.options), options), { now, name: 'mine' })
}

export function findings({ items }: Reading): Finding[] {
  return items.flatMap((item) => ('finding' in item ? [item.finding] : []))
}

export function errors({ items }: Reading): string[] {
  return items.flatMap((item) => ('error' in item ? [item.error] : []))
}
