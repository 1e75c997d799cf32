import { sql } from 'drizzle-orm'
import { boolean, index, integer, json, primaryKey, text } from 'drizzle-orm/pg-core'
import type { Attempt, DeliveryStatus } from '../../model/delivery.ts'
import type { Labels } from '../../model/finding.ts'
import type { Notice, Role } from '../../model/notice.ts'
import type { IssueView } from '../../model/views.ts'
import type { Packed } from '../../routing/pace.ts'
import { advisor, hash128, int8, key } from './columns.ts'

/** The message that a delivery shared with others. */
export interface Bundled {
  id: string
  kind: Packed<unknown>['kind']
  size: number
}

/** The outbox, and the record of what was sent. A row is written in the same commit as its event. */
export const deliveries = advisor.table(
  'deliveries',
  {
    projectRef: key('project_ref').notNull(),
    seq: int8('seq').notNull(),
    id: text('id').notNull(),
    issueId: hash128('issue_id').notNull(),
    eventSeq: int8('event_seq').notNull(),
    episode: integer('episode').notNull(),
    destination: key('destination').notNull(),
    /** The document version whose options to use if the destination has since been removed. */
    configVersion: integer('config_version').notNull(),
    rule: text('rule').notNull(),
    role: text('role').$type<Role>().notNull(),
    /** Of the issue's severity. Under a rate limit, lower goes first. */
    rank: integer('rank').notNull().default(0),
    note: json('note').$type<Notice['note']>(),
    groupKey: key('group_key'),
    groupedBy: json('grouped_by').$type<Labels>(),
    /** As last attempted. */
    bundle: json('bundle').$type<Bundled>(),
    status: text('status').$type<DeliveryStatus>().notNull().default('pending'),
    /** Counted when claimed, which makes it the fence against a process that outlived its lease. */
    attempts: integer('attempts').notNull().default(0),
    createdAt: int8('created_at').notNull(),
    /** The next attempt, or while one is under way, the end of its lease. */
    dueAt: int8('due_at').notNull(),
    failingSince: int8('failing_since'),
    finishedAt: int8('finished_at'),
    /** Some attempt succeeded, or failed in a way that may hide a success. */
    mayHaveArrived: boolean('may_have_arrived').notNull().default(false),
    /** The document version in force when it was last attempted. */
    sentVersion: integer('sent_version'),
    thread: json('thread').$type<Record<string, string>>(),
    log: json('log').$type<Attempt[]>(),
    issue: json('issue').$type<IssueView>().notNull(),
  },
  (table) => [
    primaryKey({ columns: [table.projectRef, table.seq] }),
    index('deliveries_by_issue').on(table.projectRef, table.issueId, table.destination, table.seq),
    index('deliveries_due').on(table.projectRef, table.destination, table.dueAt).where(sql`status = 'pending'`),
    index('deliveries_by_group')
      .on(table.projectRef, table.groupKey)
      .where(sql`status = 'pending' and group_key is not null`),
    index('deliveries_dead').on(table.projectRef, table.seq).where(sql`status = 'dead'`),
  ],
)
