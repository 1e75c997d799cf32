import type { LineOutcome } from '../model/command.ts'
import { type Audience, isOnLine, move } from './audience.ts'
import { isLost } from './holding.ts'

/** A copy of an audience that knows what became of an opening. One that has been replaced matters only if it rings again. */
export function withOutcome(audience: Audience, outcome: LineOutcome): Audience {
  const { destination, what, was } = outcome
  const known = audience.listeners.find((each) => each.destination === destination && isOnLine(each, outcome))
  if (!known && what === 'ringing') return owingEnd(audience, outcome)
  if (!known) return audience
  const recipient = { ...known }
  if (what === 'overdue') recipient.overdue = recipient.told || undefined
  else move(recipient, what)
  // An incident that rings was accepted after all, so its fallback need not be woken with it.
  if (what === 'ringing' && !isLost(recipient.holds)) recipient.overdue = undefined
  if (recipient.holds !== known.holds) {
    if (what === 'closed') recipient.closes = (recipient.closes ?? 0) + 1
    recipient.was = was
  }
  return {
    ...audience,
    acknowledged: what === 'ringing' ? undefined : audience.acknowledged,
    listeners: audience.listeners.map((each) => (each === known ? recipient : each)),
  }
}

function owingEnd(audience: Audience, { destination, episode, incident }: LineOutcome): Audience {
  const listeners = audience.listeners.map((each) => {
    if (each.destination !== destination || !each.told) return each
    const others = (each.formers ?? []).filter((line) => !isOnLine(line, { episode, incident }))
    return { ...each, formers: [...others, { episode, incident }] }
  })
  return { ...audience, listeners }
}
