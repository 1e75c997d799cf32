import { claimsOf } from '../../src/model/claim.ts'
import type * as LateEnds from '../../src/store/late-ends.ts'
import type * as Refusals from '../../src/store/refusals.ts'
import type * as Senders from '../../src/store/senders.ts'
import type * as Faults from '../../src/store/source-faults.ts'
import type { Store } from '../../src/store/store.ts'
import type * as Traffic from '../../src/store/traffic.ts'
import type * as Uptime from '../../src/store/uptime.ts'
import { everyProject, tablesOf } from './tables.ts'

// In no story is the gateway down for a whole tick, or sent what it cannot read.
export const markUp: typeof Uptime.markUp = async () => {}
export const listOutages: typeof Uptime.listOutages = async () => []
export const listUnreadPosts: typeof Faults.listUnreadPosts = async () => []

export const addRefusals: typeof Refusals.addRefusals = async (store, rows) => {
  for (const { projectRef, at } of rows) tablesOf(store, projectRef).refusedAt = at
}

export const listRefusals: typeof Refusals.listRefusals = async (store, ref) => {
  const { refusedAt } = tablesOf(store, ref)
  return refusedAt === undefined ? [] : [{ from: refusedAt, to: refusedAt, refused: true }]
}

export const addTraffic: typeof Traffic.addTraffic = async (store, rows) => {
  for (const row of rows) tablesOf(store, row.projectRef).receivedAt.set(row.source, row.lastReceivedAt)
}

export const isSilent: typeof Senders.isSilent = async (store, ref, { source, sender }, since) => {
  const { receivedAt, issues } = tablesOf(store, ref)
  if ((receivedAt.get(source) ?? 0) > since) return false
  const claims = issues.flatMap((issue) => (issue.firing && issue.claims) || [])
  return !claims.some((claim) => claim.source === source && claim.sender === sender && claim.pushed && !claim.ended)
}

export const addLateEnds: typeof LateEnds.addLateEnds = async (store, ref, ends) => {
  const { lateEnds } = tablesOf(store, ref)
  return [...ends].flatMap(([id, endsAt]) => {
    const known = lateEnds.get(id)
    const stepMs = endsAt - (known?.endsAt ?? endsAt)
    if (known && (stepMs < 0 || (stepMs === 0 && known.moves === 0))) return []
    const moves = (known?.moves ?? 0) + Number(stepMs > 0)
    lateEnds.set(id, { endsAt, moves })
    return { id, moves, stepMs }
  })
}

export const claimsOnFiring: typeof LateEnds.claimsOnFiring = async (store, ref, ids) => {
  const firing = tablesOf(store, ref).issues.filter((issue) => issue.firing && ids.includes(issue.id))
  return new Map(firing.map((issue) => [issue.id, claimsOf(issue)]))
}

function findFault(store: Store, { projectRef, source, kind, subject }: Faults.Strikes): Faults.FaultRow | undefined {
  const { faults } = tablesOf(store, projectRef)
  return faults.find((row) => row.source === source && row.kind === kind && row.subject === subject)
}

export const addStrikes: typeof Faults.addStrikes = async (store, rows) => {
  for (const row of rows) {
    const known = findFault(store, row)
    if (!known) tablesOf(store, row.projectRef).faults.push({ ...row, version: 1, reportedVersion: null })
    else
      Object.assign(known, row, {
        strikes: known.strikes + row.strikes,
        version: known.version + 1,
        since: known.strikes > 0 ? known.since : row.since,
        settlesAt: Math.max(known.settlesAt, row.settlesAt),
      })
  }
}

export const clearStrikes: typeof Faults.clearStrikes = async (store, rows) => {
  for (const { projectRef, source, subject, at } of rows)
    for (const row of tablesOf(store, projectRef).faults)
      if (row.source === source && row.subject === subject && row.strikes > 0 && row.seenAt <= at)
        Object.assign(row, { strikes: 0, version: row.version + 1 })
}

export const listFaults: typeof Faults.listFaults = async (store) =>
  everyProject(store).flatMap(({ faults }) => faults.map((row) => ({ ...row })))

export const markReported: typeof Faults.markReported = async (store, row, reportedVersion) => {
  const known = findFault(store, row)
  if (known) known.reportedVersion = reportedVersion
  return known !== undefined
}

export const deleteFault: typeof Faults.deleteFault = async (store, row) => {
  const [tables, known] = [tablesOf(store, row.projectRef), findFault(store, row)]
  if (known?.version === row.version) tables.faults = tables.faults.filter((each) => each !== known)
}
