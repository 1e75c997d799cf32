import { expect, test } from 'vitest'
import { HOLDINGS, type Holding, holdingAfter, isLost, MOVES, type Move } from '../../src/routing/holding.ts'

/** Every sequence of up to this many moves, with where it leads. */
function* walks(length: number, holding: Holding = 'nothing', moves: Move[] = []): Generator<[Move[], Holding]> {
  yield [moves, holding]
  if (length > 0) for (const move of MOVES) yield* walks(length - 1, holdingAfter(holding, move), [...moves, move])
}
const all = [...walks(5)]
const breaking = (holds: (moves: Move[], holding: Holding) => boolean) => all.find((walk) => !holds(...walk))

test('every state can be reached, and from each an opening opens and an end ends', () => {
  expect(new Set(all.map(([, holding]) => holding))).toEqual(new Set(HOLDINGS))
  for (const holding of HOLDINGS)
    expect([holdingAfter(holding, 'opened'), holdingAfter(holding, 'ended')]).toEqual(['open', 'nothing'])
})

test('a destination is owed the end exactly when it was opened or rang since its last end', () => {
  const owed = (moves) => moves.slice(moves.lastIndexOf('ended') + 1).some((move) => /opened|ringing/.test(move))
  expect(breaking((moves, holding) => (holding !== 'nothing') === owed(moves))).toBeUndefined()
})

test("what a destination lost, only a new opening or the pager's own word gives back", () => {
  const lost = (moves) =>
    moves
      .slice(moves.findLastIndex((move) => /opened|ringing|ended/.test(move)) + 1)
      .some((move) => /unaccepted|closed|moved/.test(move))
  expect(breaking((moves, holding) => holding === 'nothing' || !lost(moves) || isLost(holding))).toBeUndefined()
})

test('hearing anything twice is the same as hearing it once', () => {
  for (const holding of HOLDINGS)
    for (const move of MOVES) expect(holdingAfter(holdingAfter(holding, move), move)).toBe(holdingAfter(holding, move))
})
