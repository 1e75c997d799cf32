import { customType, foreignKey, index, primaryKey } from 'drizzle-orm/pg-core'
import { advisor, hash128, int8, key } from './columns.ts'
import { issues } from './issues.ts'
import { ownedByProject } from './projects.ts'

const tsvector = customType<{ data: string }>({ dataType: () => 'tsvector' })

/** What large projects' issues can be found by. Filled in behind ingest, which an inverted index would slow by half. */
export const issueTerms = advisor.table(
  'issue_terms',
  {
    projectRef: key('project_ref').notNull(),
    issueId: hash128('issue_id').notNull(),
    openedSeq: int8('opened_seq').notNull(),
    terms: tsvector('terms').notNull(),
  },
  (table) => [
    primaryKey({ columns: [table.projectRef, table.issueId] }),
    foreignKey({
      name: 'issue_terms_of_issue',
      columns: [table.projectRef, table.issueId],
      foreignColumns: [issues.projectRef, issues.id],
    }).onDelete('cascade'),
    index('issue_terms_by_term').using('gin', table.terms),
  ],
)

/** The terms cover all that had happened in the project up to this event. */
export const searchProgress = advisor.table('search_progress', {
  projectRef: ownedByProject().primaryKey(),
  eventSeq: int8('event_seq').notNull(),
})
