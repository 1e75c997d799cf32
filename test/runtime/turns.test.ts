import { expect, test } from 'vitest'
import { Turns } from '../../src/runtime/workers/turns.ts'

test('a caller that gives up waiting takes no turn from those after it', async () => {
  const turns = new Turns(1)
  const endFirst = await turns.take('host', 0)
  const [impatient, patient] = [turns.take('host', 1), turns.take('host', 60_000)]
  expect(await impatient).toBeUndefined()
  expect(await turns.take('another host', 0)).toBeDefined()

  endFirst()
  const endSecond = await patient
  expect(await turns.take('host', 1)).toBeUndefined()
  endSecond()
  expect(await turns.take('host', 0)).toBeDefined()
})
