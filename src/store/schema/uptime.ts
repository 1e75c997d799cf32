import { advisor, int8 } from './columns.ts'

/** Spans in which some gateway was taking reports. The gaps between them are outages. */
export const uptime = advisor.table('uptime', {
  since: int8('since').primaryKey(),
  until: int8('until').notNull(),
})
