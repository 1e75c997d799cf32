import { sql } from 'drizzle-orm'
import { boolean, index, integer, json, primaryKey, text } from 'drizzle-orm/pg-core'
import type { Finding } from '../../model/finding.ts'
import { advisor, hash128, int8, key } from './columns.ts'
import { ownedByProject } from './projects.ts'

export const sourceTraffic = advisor.table(
  'source_traffic',
  {
    projectRef: ownedByProject(),
    source: key('source').notNull(),
    lastReceivedAt: int8('last_received_at').notNull(),
    requests: int8('requests').notNull(),
    received: int8('received').notNull(),
    created: int8('created').notNull(),
    updated: int8('updated').notNull(),
    resolved: int8('resolved').notNull(),
    unchanged: int8('unchanged').notNull(),
    ignored: int8('ignored').notNull(),
    rejected: int8('rejected').notNull(),
  },
  (table) => [primaryKey({ columns: [table.projectRef, table.source] })],
)

/** `item` is the start of the item's own text. */
export interface ItemError {
  index: number
  error: string
  item: string
}

export const rejects = advisor.table(
  'rejects',
  {
    projectRef: ownedByProject(),
    id: int8('id').generatedAlwaysAsIdentity(),
    source: key('source').notNull(),
    receivedAt: int8('received_at').notNull(),
    reason: text('reason').notNull(),
    errors: json('errors').$type<ItemError[]>().notNull(),
    /** The items of `body` that a replay applies. Null for all of them. */
    indexes: json('indexes').$type<number[]>(),
    headers: json('headers').$type<Record<string, string>>().notNull(),
    body: text('body').notNull(),
    truncated: boolean('truncated').notNull(),
    bytes: integer('bytes').notNull(),
  },
  (table) => [primaryKey({ columns: [table.projectRef, table.id] }), index('rejects_by_age').on(table.receivedAt)],
)

/** Senders' delivery ids that have been applied, hashed with their source. */
export const receipts = advisor.table(
  'receipts',
  { projectRef: ownedByProject(), id: hash128('id').notNull(), receivedAt: int8('received_at').notNull() },
  (table) => [primaryKey({ columns: [table.projectRef, table.id] }), index('receipts_by_age').on(table.receivedAt)],
)

export const heartbeats = advisor.table(
  'heartbeats',
  {
    projectRef: ownedByProject(),
    /** Of the issue that silence opens. */
    issueId: hash128('issue_id').notNull(),
    source: key('source').notNull(),
    silence: json('silence').$type<Finding>().notNull(),
    timeoutMs: int8('timeout_ms').notNull(),
    /** The last ping, or when the wait for the first one began. */
    since: int8('since').notNull(),
    /** When to look again. Null once this silence has been reported. */
    dueAt: int8('due_at'),
  },
  (table) => [
    primaryKey({ columns: [table.projectRef, table.issueId] }),
    index('heartbeats_by_due').on(table.dueAt).where(sql`due_at is not null`),
  ],
)

/** The version of each project's document that its heartbeats were last brought in line with. */
export const heartbeatVersions = advisor.table('heartbeat_versions', {
  projectRef: ownedByProject().primaryKey(),
  configVersion: integer('config_version').notNull(),
})
