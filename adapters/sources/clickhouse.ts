import { mappingOptions, readMapped } from './mapping.ts'
import { defineSource } from './source.ts'

/** Rows that ClickHouse writes to a URL: JSONEachRow, JSON, JSONCompact, CSVWithNames or TSVWithNames. */
export const clickhouse = defineSource({
  kind: 'clickhouse',
  options: mappingOptions,
  read: (payload, mapping, { name }) => readMapped(payload, mapping, { kind: 'clickhouse', ref: name }),
})
