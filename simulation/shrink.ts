import type { Player, Run } from './play.ts'
import { type Script, type Setup, TICK_SECONDS } from './script.ts'

export interface Failing extends Run {
  script: Script
}

/** Reduces each script until nothing simpler breaks the same statement. All candidates of a round play together. */
export async function shrink(failing: readonly Failing[], play: Player): Promise<Failing[]> {
  const smallest = [...failing]
  for (let shrinking = [...smallest.keys()]; shrinking.length > 0; ) {
    const candidates = shrinking.flatMap((index) =>
      simpler(smallest[index] as Failing).map((script) => ({ index, script })),
    )
    const runs = await play(candidates.map(({ script }) => script))
    shrinking = []
    for (const [position, { index, script }] of candidates.entries()) {
      const statement = smallest[index]?.failures[0]?.statement
      const { failures, requests } = runs[position] as Run
      const same = failures.filter((failure) => failure.statement === statement)
      if (same.length === 0 || shrinking.includes(index)) continue
      smallest[index] = { script, failures: same, requests }
      shrinking.push(index)
    }
  }
  return smallest
}

/** The boldest cuts first. */
function simpler({ script: { setup, steps }, failures }: Failing): Script[] {
  const without = (from: number, count: number): Script => ({ setup, steps: steps.toSpliced(from, count) })
  const scripts: Script[] = []
  const later = steps.findIndex(({ at }) => at > (failures[0]?.at ?? 0))
  if (later > 0) scripts.push(without(later, steps.length))
  for (const count of [4, 2, 1])
    for (let from = 0; from + count <= steps.length; from += count) scripts.push(without(from, count))
  for (const key of Object.keys(setup) as (keyof Setup)[]) {
    const { [key]: _, ...rest } = setup
    // Without folding, a change of severity or a second pod would be another issue.
    if (key !== 'folded' || isOneSeries(steps)) scripts.push({ setup: rest, steps })
  }
  const first = steps[0]?.at ?? 0
  for (const by of new Set([first, first - (first % 60), first - (first % 15)]))
    if (by >= TICK_SECONDS) scripts.push({ setup, steps: steps.map((step) => ({ ...step, at: step.at - by })) })
  return scripts
}

function isOneSeries(steps: Script['steps']): boolean {
  const fires = steps.flatMap((step) => (step.do === 'fire' && step.problem !== 'job' ? step : []))
  return fires.every((a) => fires.every((b) => a.problem !== b.problem || (a.as === b.as && a.pod === b.pod)))
}
