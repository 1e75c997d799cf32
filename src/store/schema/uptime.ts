import { advisor, int8, key } from './columns.ts'

/** Spans in which some gateway was taking reports. The gaps between them are outages. */
export const uptime = advisor.table('uptime', {
  since: int8('since').primaryKey(),
  until: int8('until').notNull(),
})

/** When the gateway last turned a project's reports away. One more row stands for every project. */
export const refusals = advisor.table('refusals', {
  projectRef: key('project_ref').primaryKey(),
  refusedAt: int8('refused_at').notNull(),
})
