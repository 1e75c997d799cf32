import * as v from 'valibot'
import { checkAdapters } from '../../adapters/checks/index.ts'
import { Name } from '../model/options.ts'
import type { Fault } from '../model/refusal.ts'
import type { Document } from './document.ts'

export interface CheckConfig extends Record<string, unknown> {
  name: string
  kind: string
}

export const CheckConfig = v.variant(
  'kind',
  checkAdapters.map(({ kind, options }) => v.strictObject({ name: Name, kind: v.literal(kind), ...options })),
) as unknown as v.GenericSchema<unknown, CheckConfig>

export function* checkFaults({ sources, checks }: Document): Generator<Fault> {
  for (const [index, { runs }] of sources.entries()) {
    for (const [at, name] of runs.entries()) {
      if (!checks.some((check) => check.name === name))
        yield { field: `sources[${index}].runs[${at}]`, message: `no check is named "${name}"` }
    }
  }
}
