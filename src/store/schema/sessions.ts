import { index } from 'drizzle-orm/pg-core'
import { advisor, int8, key } from './columns.ts'

/** Browser sessions that were signed out of. One that is live is stored only in its cookie. */
export const endedSessions = advisor.table(
  'ended_sessions',
  {
    id: key('id').primaryKey(),
    /** By then every copy of its cookie has expired. */
    keptUntil: int8('kept_until').notNull(),
  },
  (table) => [index('ended_sessions_by_age').on(table.keptUntil)],
)
