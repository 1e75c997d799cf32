import { and, desc, eq, gt, lt, lte, or } from 'drizzle-orm'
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

export function silencesEndingAfter({ db }: Store, projectRef: string, time: number): Promise<SilenceRow[]> {
  return db.select().from(silences).where(endingAfter(projectRef, time)).orderBy(silences.seq)
}

export function countSilencesEndingAfter({ db }: Store, projectRef: string, time: number): Promise<number> {
  return db.$count(silences, endingAfter(projectRef, time))
}

/** Newest first. */
export function findSilences(
  { db }: Store,
  projectRef: string,
  { states = SILENCE_STATES, now }: { states?: readonly SilenceState[]; now: number },
  before: number | undefined,
  limit: number,
): Promise<SilenceRow[]> {
  const inState = {
    pending: and(gt(silences.startsAt, now), gt(silences.endsAt, now)),
    active: and(lte(silences.startsAt, now), gt(silences.endsAt, now)),
    expired: lte(silences.endsAt, now),
  }
  return db
    .select()
    .from(silences)
    .where(
      and(
        eq(silences.projectRef, projectRef),
        or(...states.map((state) => inState[state])),
        before === undefined ? undefined : lt(silences.seq, before),
      ),
    )
    .orderBy(desc(silences.seq))
    .limit(limit)
}
