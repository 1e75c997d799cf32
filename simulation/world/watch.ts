import { type Breach, judge, type Moment, type Times } from '../judge.ts'
import { type Incident, sightOf } from './pager.ts'

/** The moments of one problem at one pager. */
export class Watch {
  private readonly moments: Moment[] = []
  private seen = 0

  constructor(private readonly times: Times) {}

  note(facts: Omit<Moment, 'ringing' | 'open' | 'rang'>, incidents: readonly Incident[], routingKey: string): void {
    const { at, truth, begins, excused, pager } = facts
    const { ringing, open, rang } = sightOf(incidents, this.seen, routingKey)
    this.seen = incidents.length
    const last = this.moments.at(-1)
    const isSame =
      last?.truth === truth &&
      last.excused === excused &&
      last.pager === pager &&
      last.ringing === ringing &&
      last.open === open
    if (!isSame || begins > 0 || rang.length > 0)
      this.moments.push({ at, truth, begins, excused, pager, ringing, open, rang })
  }

  breaches(now: number): Breach[] {
    const last = this.moments.at(-1)
    return last ? judge([...this.moments, { ...last, at: now, begins: 0, rang: [] }], this.times) : []
  }
}
