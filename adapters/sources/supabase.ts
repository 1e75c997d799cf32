import * as v from 'valibot'
import { compileTemplate } from '../../src/templates/liquid.ts'
import { AnyObject } from '../../src/values/parse.ts'
import { invalidField } from '../../src/values/refusal.ts'
import { fieldsOf, Id, readEvents } from './events.ts'
import { batchRenderer, type Mapping, mappingOptions, mapRow } from './mapping.ts'
import { defineSource } from './source.ts'

const DEFAULTS: Mapping = {
  type: compileTemplate('supabase/{{ schema }}.{{ table }}'),
  fingerprint: ['id'],
  title: compileTemplate('{% if title %}{{ title }}{% else %}Row {{ id }} in {{ schema }}.{{ table }}{% endif %}'),
}

/** A Supabase database webhook: a row that is written opens its issue, and deleting the row resolves it. */
export const supabase = defineSource({
  kind: 'supabase',
  options: mappingOptions,
  setup: (url) => ({
    language: 'sql',
    text: `create trigger report_failed_jobs after insert or update or delete on public.failed_jobs
for each row execute function supabase_functions.http_request('${url}',
  'POST', '{"Content-Type": "application/json", "Authorization": "Bearer TOKEN"}', '{}', '5000');`,
  }),
  read(payload, options, { name }) {
    const render = batchRenderer()
    return readEvents(payload, (given) => {
      const event = fieldsOf(given, {
        type: Id,
        schema: Id,
        table: Id,
        record: v.nullish(AnyObject),
        old_record: v.nullish(AnyObject),
      })
      const record = event.record ?? event.old_record
      if (!record) throw invalidField('record', 'is required; the webhook must use POST')
      const deleted = event.type.toUpperCase() === 'DELETE'
      // No filter may keep the issue of a deleted row open.
      const mapping = { ...DEFAULTS, ...options, ...(deleted && { filter: undefined }) }
      const item = mapRow({ ...record, ...event, record }, mapping, { kind: 'supabase', ref: name }, render)
      if (!('finding' in item)) return 'error' in item ? { ...item, raw: given } : item
      // A webhook does not name its database, so only the source tells one row 7 from another.
      return {
        ...item,
        finding: { ...item.finding, apart: { source: name }, metadata: record, ...(deleted && { state: 'resolved' }) },
      }
    })
  },
})
