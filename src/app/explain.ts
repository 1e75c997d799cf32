import * as v from 'valibot'
import type { Project } from '../config/project.ts'
import type { Gateway } from '../gateway.ts'
import { EventView, eventView } from '../model/views.ts'
import { type DeliverySummary, listDeliveries } from '../store/deliveries.ts'
import { type EventRow, listEvents } from '../store/events.ts'
import { DeliveryView, deliveryView } from './deliveries.ts'
import { getIssue } from './issues.ts'
import { type Page, type Paging, toPage } from './paging.ts'

const Verdict = v.object({
  destination: v.string(),
  outcome: v.picklist(['sent', 'held', 'unmatched']),
  rule: v.nullable(v.string()),
  why: v.string(),
  delivery: v.nullable(DeliveryView),
})
type Verdict = v.InferOutput<typeof Verdict>

export const Explanation = v.object({ event: EventView, config_version: v.number(), destinations: v.array(Verdict) })
export type Explanation = v.InferOutput<typeof Explanation>

const MOST_DELIVERIES = 10_000

/** For each event of an issue, why each destination did or did not get it. It reads what routing recorded at the time. */
export async function explainIssue(
  gateway: Gateway,
  projectRef: string,
  id: string,
  { limit, cursor }: Paging,
): Promise<Page<Explanation>> {
  const { store, catalog } = gateway
  await getIssue(gateway, projectRef, id)
  const events = await listEvents(store, projectRef, { issueId: id }, cursor, limit + 1)
  const deliveries = await listDeliveries(
    store,
    projectRef,
    { issueId: id, eventSeqs: events.map(({ seq }) => seq) },
    undefined,
    MOST_DELIVERIES,
  )
  const projects = new Map<number, Project>()
  for (const version of new Set(events.map((event) => event.configVersion)))
    projects.set(version, await catalog.version(projectRef, version))
  return toPage(
    events,
    limit,
    (event) => event.seq,
    (event) => ({
      event: eventView(event),
      config_version: event.configVersion,
      destinations: verdicts(
        event,
        [...(projects.get(event.configVersion)?.destinations.keys() ?? [])],
        deliveries.filter(({ eventSeq }) => eventSeq === event.seq),
      ),
    }),
  )
}

function verdicts(event: EventRow, destinations: string[], deliveries: DeliverySummary[]): Verdict[] {
  const found = new Map<string, Verdict>()
  for (const destination of destinations) {
    found.set(destination, {
      destination,
      outcome: 'unmatched',
      rule: null,
      why: 'no matching rule names it',
      delivery: null,
    })
  }
  for (const { destination, rule, held } of event.decisions ?? []) {
    found.set(destination, {
      destination,
      outcome: held ? 'held' : 'sent',
      rule,
      why: held ?? `rule "${rule}" matched`,
      delivery: null,
    })
  }
  for (const delivery of deliveries) {
    const { destination, rule, role } = delivery
    const late = delivery.createdAt > event.at || found.get(destination)?.outcome !== 'sent'
    const why =
      role === 'open'
        ? `rule "${rule}" matched${late ? ' later, while the issue was still open' : ''}`
        : `rule "${rule}" brought it into this episode`
    found.set(destination, { destination, outcome: 'sent', rule, why, delivery: deliveryView(delivery) })
  }
  return [...found.values()]
}
