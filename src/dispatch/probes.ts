import { probeWaitAfterMs } from '../model/delivery.ts'
import { isSummarised } from '../routing/grouping.ts'
import type { Job } from '../services/job.ts'
import { ProjectRuns } from '../services/project-runs.ts'
import type { Services } from '../services/services.ts'
import { type LaneKey, lanesToProbe, lockLane, updateLane } from '../store/lanes.ts'
import { reviveOwed } from '../store/owed.ts'
import { transaction } from '../store/store.ts'
import type { Dispatcher } from './dispatcher.ts'

/** Tries again what destinations refused: a message or two at a time while one keeps refusing, and all once there is hope. */
export function probeJob(services: Services, dispatcher: Dispatcher): Job {
  const runs = new ProjectRuns()
  async function run(): Promise<boolean> {
    runs.startEach(await lanesToProbe(services.store, services.clock()), async (key) => {
      await probe(services, key)
      dispatcher.stir(key)
    })
    return runs.outcome()
  }
  return { name: 'probes', role: 'dispatch', everyMs: 500, run }
}

async function probe({ store, catalog, clock }: Services, key: LaneKey): Promise<void> {
  const destination = (await catalog.get(key.projectRef)).destinations.get(key.destination)
  await transaction(store, async (tx) => {
    const lane = await lockLane(tx, key)
    const now = clock()
    if (!lane || lane.probeAt === null || (lane.probeAt > now && !lane.hope)) return
    // What it is owed stays owed, and is tried if it is added again.
    if (!destination) return updateLane(tx, key, { probeAt: null, hope: null })
    const { hope, failingSince } = lane
    const { holdsIncidents: pager, keepsHistory } = destination
    const all = hope !== null || failingSince === null
    const next = await reviveOwed(tx, key, {
      now,
      hope,
      all,
      pager,
      keepsHistory,
      summarised: isSummarised(destination),
    })
    const pause = all ? 0 : probeWaitAfterMs(now - (failingSince ?? now))
    // Where nothing was worth trying, the next one takes this turn.
    await updateLane(tx, key, {
      hope: null,
      probeAt: next.at === null ? null : Math.max(next.at, now + (next.tried ? pause : 0)),
    })
  })
}
