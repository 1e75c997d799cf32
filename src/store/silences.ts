import { and, eq, gt } from 'drizzle-orm'
import type { Silence } from '../routing/silences.ts'
import { fieldList } from './bulk.ts'
import { type Portion, readPortion } from './portion.ts'
import { silences } from './schema/noise.ts'
import type { Store } from './store.ts'

export type SilenceRow = typeof silences.$inferSelect
export type NewSilence = Omit<SilenceRow, 'seq'>

export const SILENCE_STATES = ['pending', 'active', 'expired'] as const
export type SilenceState = (typeof SILENCE_STATES)[number]

export async function putSilence({ db }: Store, silence: NewSilence): Promise<void> {
  const { projectRef, id, matchers, startsAt, endsAt, createdBy, comment, updatedAt } = silence
  const set = { matchers, startsAt, endsAt, createdBy, comment, updatedAt }
  await db
    .insert(silences)
    .values({ projectRef, id, ...set })
    .onConflictDoUpdate({ target: [silences.projectRef, silences.id], set })
}

export async function findSilence({ db }: Store, projectRef: string, id: string): Promise<SilenceRow | undefined> {
  const [row] = await db
    .select()
    .from(silences)
    .where(and(eq(silences.projectRef, projectRef), eq(silences.id, id)))
  return row
}

function endingAfter(projectRef: string, time: number) {
  return and(eq(silences.projectRef, projectRef), gt(silences.endsAt, time))
}

/** As much of each as routing needs, which leaves out its comment. */
export function silencesEndingAfter({ db }: Store, projectRef: string, time: number): Promise<Silence[]> {
  const { id, matchers, startsAt, endsAt, createdBy } = silences
  return db
    .select({ id, matchers, startsAt, endsAt, createdBy })
    .from(silences)
    .where(endingAfter(projectRef, time))
    .orderBy(silences.seq)
}

/** How many there are, and the bytes of their matchers. */
export async function measureSilencesEndingAfter(
  { sql }: Store,
  projectRef: string,
  time: number,
): Promise<{ count: number; bytes: number }> {
  const [row] = await sql<[{ count: number; bytes: number }]>`
    select count(*), coalesce(sum(octet_length(matchers::text)), 0) as bytes
    from advisor.silences where project_ref = ${projectRef} and ends_at > ${time}`
  return row
}

const SILENCE_FIELDS = fieldList(silences, 's')

/** Newest first. */
export function findSilences(
  { sql }: Store,
  projectRef: string,
  { states = SILENCE_STATES, now }: { states?: readonly SilenceState[]; now: number },
  before: number | undefined,
  limit: number,
): Promise<Portion<SilenceRow>> {
  const query = sql`
    select ${sql.unsafe(SILENCE_FIELDS)} from advisor.silences s
    where project_ref = ${projectRef} and seq < ${before ?? Number.MAX_SAFE_INTEGER}
      and case when ends_at <= ${now} then 'expired' when starts_at <= ${now} then 'active' else 'pending' end
        = any(${[...states]}::text[])
    order by seq desc limit ${limit + 1}`
  return readPortion(sql, query, limit)
}
