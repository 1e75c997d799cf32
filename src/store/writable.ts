import type { Store } from './store.ts'

type Database = Pick<Store, 'sql'>

/**
 * Fails unless the database takes writes. A read-only session or a standby refuses the statement whatever it matches.
 * A full disk or a lost synchronous standby shows only in a commit, so it makes one unless a gateway has since `since`.
 */
export async function tryWrite({ sql }: Database, since: number): Promise<void> {
  await sql`
    update advisor.uptime set until = until
    where since = (select max(since) from advisor.uptime) and until < ${since}`
}

export async function isSessionReadOnly({ sql }: Database): Promise<boolean> {
  const [row] = await sql<{ setting: string }[]>`select current_setting('transaction_read_only') as setting`
  return row?.setting === 'on'
}

/**
 * Ends the session that runs it, and so fails, if that is read-only. Any other is held for a moment, so that several
 * of these at once each get a session of their own from a pooler.
 */
export async function endSessionIfReadOnly({ sql }: Database): Promise<void> {
  await sql`
    select case when current_setting('transaction_read_only') = 'on' then pg_terminate_backend(pg_backend_pid()) end,
      pg_sleep(0.05)`
}
