import { sql } from 'drizzle-orm'
import { boolean, index, json, primaryKey, text } from 'drizzle-orm/pg-core'
import type { Side } from '../../routing/inhibition.ts'
import type { Spent } from '../../routing/pace.ts'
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

/** Each open issue's place in the inhibit rules. Derived from the issues, and rebuilt when those rules change. */
export const inhibitSides = advisor.table(
  'stances',
  {
    projectRef: key('project_ref').notNull(),
    key: key('key').notNull(),
    side: key('side').$type<Side>().notNull(),
    issueId: key('issue_id').notNull(),
    /** Its last inhibitor has gone, and it has yet to be routed again. */
    released: boolean('released').notNull().default(false),
  },
  (table) => [
    primaryKey({ columns: [table.projectRef, table.key, table.side, table.issueId] }),
    index('stances_released').on(table.projectRef, table.issueId).where(sql`released`),
  ],
)

/** The latest or next message of each group that has had news lately. */
export const flushes = advisor.table(
  'flushes',
  {
    projectRef: key('project_ref').notNull(),
    key: key('key').notNull(),
    flushAt: int8('flush_at').notNull(),
    forgetAt: int8('forget_at').notNull(),
  },
  (table) => [
    primaryKey({ columns: [table.projectRef, table.key] }),
    index('flushes_by_age').on(table.projectRef, table.forgetAt),
  ],
)

/** What all processes must agree on about one destination. Its row is the lock on its deliveries. */
export const lanes = advisor.table(
  'lanes',
  {
    projectRef: ownedByProject(),
    destination: key('destination').notNull(),
    spent: json('spent').$type<Spent>().notNull().default([]),
    /** Null again at the first success. */
    failingSince: int8('failing_since'),
    failures: int8('failures').notNull().default(0),
    failedAt: int8('failed_at'),
    lastError: text('last_error'),
    /** The `failedAt` that its issue last reported; null while it has no issue open. */
    reportedAt: int8('reported_at'),
    /** Null again once it has accepted something and is owed no opening. */
    refusedAt: int8('refused_at'),
    /** When to try again what it refused; null while nothing is owed. */
    probeAt: int8('probe_at'),
    /** Why all of that is worth trying now. */
    hope: text('hope').$type<'accepted' | 'edited'>(),
  },
  (table) => [
    primaryKey({ columns: [table.projectRef, table.destination] }),
    index('lanes_failing').on(table.projectRef).where(sql`failing_since is not null or reported_at is not null`),
    index('lanes_refusing').on(table.projectRef).where(sql`refused_at is not null or probe_at is not null`),
  ],
)
