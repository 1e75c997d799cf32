import { alertLabel, type Labelled } from './labels.ts'
import { type Matcher, parseMatcher } from './matchers.ts'
import { matcherClues, Shortlist } from './shortlist.ts'

export interface Silence {
  id: string
  matchers: string[]
  startsAt: number
  endsAt: number
  createdBy: string
}

/** A project's silences, ready to match. */
export class Silences {
  private readonly parsed = new Map<string, Matcher>()
  private readonly shortlist: Shortlist<{ silence: Silence; matchers: Matcher[] }>

  /** With `previous`, one new silence does not cost compiling the regexes of all the others. */
  constructor(silences: readonly Silence[], previous?: Silences) {
    const parse = (text: string): Matcher => {
      const matcher = this.parsed.get(text) ?? previous?.parsed.get(text) ?? parseMatcher(text)
      this.parsed.set(text, matcher)
      return matcher
    }
    this.shortlist = new Shortlist(
      silences.map((silence) => ({ silence, matchers: silence.matchers.map(parse) })),
      ({ matchers }) => matchers.flatMap((matcher) => matcherClues(matcher, matcher.name)),
    )
  }

  /** The silences in force on an issue. */
  on(issue: Labelled, now: number): Silence[] {
    return this.shortlist
      .find((name) => alertLabel(issue, name))
      .filter(
        ({ silence, matchers }) =>
          silence.startsAt <= now &&
          now < silence.endsAt &&
          matchers.every((matcher) => matcher.test(alertLabel(issue, matcher.name))),
      )
      .map(({ silence }) => silence)
  }
}
