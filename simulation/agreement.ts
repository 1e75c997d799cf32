import type { Failure, Player, Run } from './play.ts'

/** Plays each script on both stores. A run also fails where their pagers were not sent the same in the same ticks. */
export function onBoth(postgres: Player, memory: Player): Player {
  return async (scripts) => {
    const [runs, others] = [await postgres(scripts), await memory(scripts)]
    return runs.map(({ failures, requests }, index) => {
      const { requests: other } = others[index] as Run
      const differences = [...surplus(requests, other, 'on Postgres'), ...surplus(other, requests, 'in memory')]
      return { requests, failures: [...failures, ...differences.sort((a, b) => a.at - b.at).slice(0, 1)] }
    })
  }
}

function surplus(these: readonly string[], those: readonly string[], where: string): Failure[] {
  const count = (requests: readonly string[], request: string): number =>
    requests.filter((each) => each === request).length
  return these
    .filter((request) => count(these, request) > count(those, request))
    .map((request) => ({
      statement: 'agrees',
      of: 'the gateway',
      at: Number.parseInt(request, 10),
      what: `sends "${request}" only ${where}`,
    }))
}
