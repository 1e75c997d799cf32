import { desc } from 'drizzle-orm'
import type { Outage } from '../model/downtime.ts'
import { listRefusals } from './refusals.ts'
import { uptime } from './schema/uptime.ts'
import { listUnreadPosts } from './source-faults.ts'
import type { Store } from './store.ts'

const REMEMBERED_OUTAGES = 100

/** Notes that reports are being taken now. Silence for longer than `gapMs` before this was an outage. */
export async function markUp({ sql }: Store, now: number, gapMs: number): Promise<void> {
  await sql`
    with extended as (
      update advisor.uptime set until = greatest(until, ${now})
      where since = (select max(since) from advisor.uptime) and until >= ${now - gapMs}
      returning since
    )
    insert into advisor.uptime (since, until)
    select ${now}, ${now} where not exists (select from extended)
    on conflict do nothing`
}

/** Recent outages, oldest first, including one that is still going on. */
export async function listOutages({ db }: Store, now: number, gapMs: number): Promise<Outage[]> {
  const latest = (await db.select().from(uptime).orderBy(desc(uptime.since)).limit(REMEMBERED_OUTAGES)).reverse()
  const outages: Outage[] = []
  let upUntil = latest[0]?.until ?? now
  for (const { since, until } of [...latest, { since: now, until: now }]) {
    if (since - upUntil > gapMs) outages.push({ from: upUntil, to: since })
    upUntil = Math.max(upUntil, until)
  }
  return outages
}

/** All that puts off the expiries of one project. */
export async function outagesOf(store: Store, projectRef: string, now: number, gapMs: number): Promise<Outage[]> {
  const lists = [listOutages(store, now, gapMs), listRefusals(store, projectRef), listUnreadPosts(store, projectRef)]
  return (await Promise.all(lists)).flat()
}
