import { iso } from '../model/views.ts'
import type { Services } from '../services/services.ts'
import { isSilent } from '../store/senders.ts'
import { addStrikes } from '../store/source-faults.ts'
import type { Result } from '../writer/batch.ts'

/** Of a source's senders, so many are looked into. One that is silent is enough to open the issue. */
const MOST_SENDERS = 5

/** Notes a fault of each source that has fallen quiet, and whose sender's last claims these wakes have ended. */
export async function noteSilentSenders(
  { store, clock }: Services,
  projectRef: string,
  results: readonly Result[],
): Promise<void> {
  const now = clock()
  for (const [source, { senders, heardAt }] of lapsedBySource(results)) {
    // An evaluator renews four times in a lease, so one that is alive has posted in the second half of it.
    const since = (heardAt + now) / 2
    const silent: string[] = []
    for (const sender of senders)
      if (await isSilent(store, projectRef, { source, sender }, Math.floor(since))) silent.push(sender)
    if (silent.length === 0) continue
    const names = silent.map((sender) => sender || 'a sender with no generatorURL').join(', ')
    const detail = `The alerts of ${names} ran out with no resolve. They were last renewed at ${iso(heardAt)}.`
    const times = { since: now, seenAt: now, settlesAt: 0, trustedUntil: null }
    await addStrikes(store, [{ projectRef, source, kind: 'silent', subject: '', detail, strikes: 1, ...times }])
  }
}

function lapsedBySource(results: readonly Result[]): Map<string, { senders: Set<string>; heardAt: number }> {
  const sources = new Map<string, { senders: Set<string>; heardAt: number }>()
  for (const { events = [] } of results) {
    for (const { source, sender, heardAt } of events.flatMap(({ data }) => data?.silent ?? [])) {
      const lapsed = sources.get(source) ?? { senders: new Set<string>(), heardAt: 0 }
      if (lapsed.senders.size < MOST_SENDERS) lapsed.senders.add(sender)
      lapsed.heardAt = Math.max(lapsed.heardAt, heardAt)
      sources.set(source, lapsed)
    }
  }
  return sources
}
