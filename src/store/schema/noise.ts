import { index, json, primaryKey, text } from 'drizzle-orm/pg-core'
import { advisor, int8, key } from './columns.ts'
import { ownedByProject } from './projects.ts'

export const silences = advisor.table(
  'silences',
  {
    projectRef: ownedByProject(),
    id: key('id').notNull(),
    seq: int8('seq').generatedAlwaysAsIdentity(),
    matchers: json('matchers').$type<string[]>().notNull(),
    startsAt: int8('starts_at').notNull(),
    endsAt: int8('ends_at').notNull(),
    createdBy: text('created_by').notNull(),
    comment: text('comment').notNull(),
    updatedAt: int8('updated_at').notNull(),
  },
  (table) => [
    primaryKey({ columns: [table.projectRef, table.id] }),
    index('silences_by_end').on(table.projectRef, table.endsAt),
  ],
)
