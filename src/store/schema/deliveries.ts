import { sql } from 'drizzle-orm'
import { boolean, index, integer, json, primaryKey, text } from 'drizzle-orm/pg-core'
import type { Attempt, DeliveryStatus } from '../../model/delivery.ts'
import type { IssueEvent } from '../../model/event.ts'
import type { Labels } from '../../model/finding.ts'
import type { Group, Notice, Role } from '../../model/notice.ts'
import type { IssueView } from '../../model/views.ts'
import type { Packed } from '../../routing/pace.ts'
import { advisor, hash128, int8, key } from './columns.ts'

/** The message that a delivery shared with others. */
export interface Bundled {
  id: string
  kind: Packed<unknown>['kind']
  size: number
}

/** For people: openings by severity, then updates, then ends. */
export const TURN = `(case role when 'open' then rank when 'update' then 3 else 4 end)`
export const TURNS = 5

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
    /** Those with one key go as one message. Once leased, it names the message that they went in. */
    groupKey: key('group_key'),
    groupedBy: json('grouped_by').$type<Labels>(),
    /** As last attempted. */
    bundle: json('bundle').$type<Bundled>(),
    status: text('status').$type<DeliveryStatus>().notNull().default('pending'),
    /** Counted when leased, which makes it the fence against a process that outlived its lease. */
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
    /** Only in rows that are older than `delivery_issues`. Read either through `ISSUE_SENT`. */
    ownIssue: json('issue').$type<IssueView>(),
    incident: integer('incident').notNull().default(0),
    /** Roughly what it takes in memory. Null in format 1. */
    bytes: integer('bytes'),
    /** It waits behind an earlier one of its issue, whose end makes it due. */
    parked: boolean('parked').notNull().default(false),
    /** A person asked for it, so it goes however out of date it is. */
    replayed: boolean('replayed').notNull().default(false),
    /** When to see whether routing must hear what became of this opening. */
    reviewAt: int8('review_at'),
    /** It was refused and is still owed. While it is dead, this is the earliest that it is tried again. */
    probeAt: int8('probe_at'),
    /** It has been tried again because the destination accepted something else, so the fault may be its own. */
    suspect: boolean('suspect').notNull().default(false),
    /** For a group that is an incident. Its event is in no history, so it is kept here and `event_seq` is 0. */
    group: json('incident_group').$type<Group & { event: IssueEvent & { seq: number } }>(),
  },
  (table) => [
    primaryKey({ columns: [table.projectRef, table.seq] }),
    index('deliveries_by_line').on(
      table.projectRef,
      table.issueId,
      table.destination,
      table.episode,
      table.incident,
      table.seq,
    ),
    index('deliveries_by_turn')
      .on(table.projectRef, table.destination, sql.raw(TURN), table.dueAt, table.seq)
      .where(sql`status = 'pending'`),
    // Those that are pending, in other words, so that the planner can take no index above for a query meant for this.
    index('deliveries_unfinished')
      .on(table.projectRef, table.issueId, table.destination, table.seq)
      .where(sql`finished_at is null`),
    index('deliveries_to_review').on(table.projectRef, table.reviewAt).where(sql`review_at is not null`),
    index('deliveries_owed').on(table.projectRef, table.destination, table.probeAt).where(sql`probe_at is not null`),
    index('deliveries_by_group')
      .on(table.projectRef, table.groupKey)
      .where(sql`status = 'pending' and group_key is not null`),
    index('deliveries_dead').on(table.projectRef, table.seq).where(sql`status = 'dead'`),
  ],
)

/** The issue as a delivery tells of it. It is most of a delivery's bytes, and each attempt rewrites the rest twice. */
export const deliveryIssues = advisor.table(
  'delivery_issues',
  {
    projectRef: key('project_ref').notNull(),
    seq: int8('seq').notNull(),
    issue: json('issue').$type<IssueView>().notNull(),
  },
  (table) => [primaryKey({ columns: [table.projectRef, table.seq] })],
)
