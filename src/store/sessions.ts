import { eq } from 'drizzle-orm'
import { endedSessions } from './schema/sessions.ts'
import type { Store } from './store.ts'

export async function insertEndedSession({ db }: Store, id: string, keptUntil: number): Promise<void> {
  await db.insert(endedSessions).values({ id, keptUntil }).onConflictDoNothing()
}

export async function hasSessionEnded({ db }: Store, id: string): Promise<boolean> {
  return (await db.select().from(endedSessions).where(eq(endedSessions.id, id))).length > 0
}
