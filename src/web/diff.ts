export interface DiffLine {
  change: 'same' | 'added' | 'removed'
  text: string
}

/** Past this many pairs of differing lines, the middle is shown as replaced whole. */
const MOST_PAIRS = 4_000_000

/** The lines of both texts in order, with a longest common run marked as the same. */
export function diffLines(before: string, after: string): DiffLine[] {
  const old = before.trimEnd().split('\n')
  const next = after.trimEnd().split('\n')
  const shorter = Math.min(old.length, next.length)
  let head = 0
  let tail = 0
  while (head < shorter && old[head] === next[head]) head++
  while (head + tail < shorter && old.at(-1 - tail) === next.at(-1 - tail)) tail++
  return [
    ...marked('same', old.slice(0, head)),
    ...align(old.slice(head, old.length - tail), next.slice(head, next.length - tail)),
    ...marked('same', old.slice(old.length - tail)),
  ]
}

function marked(change: DiffLine['change'], lines: string[]): DiffLine[] {
  return lines.map((text) => ({ change, text }))
}

function align(old: string[], next: string[]): DiffLine[] {
  const lines: DiffLine[] = []
  let i = 0
  let j = 0
  if (old.length * next.length <= MOST_PAIRS) {
    const common = commonLengths(old, next)
    while (i < old.length && j < next.length) {
      if (old[i] === next[j]) {
        lines.push({ change: 'same', text: old[i++] ?? '' })
        j++
      } else if (common(i + 1, j) >= common(i, j + 1)) lines.push({ change: 'removed', text: old[i++] ?? '' })
      else lines.push({ change: 'added', text: next[j++] ?? '' })
    }
  }
  return [...lines, ...marked('removed', old.slice(i)), ...marked('added', next.slice(j))]
}

/** How many lines the two have in common from any pair of positions on. */
function commonLengths(old: string[], next: string[]): (i: number, j: number) => number {
  const width = next.length + 1
  const table = new Uint16Array((old.length + 1) * width)
  const at = (i: number, j: number): number => table[i * width + j] ?? 0
  for (let i = old.length - 1; i >= 0; i--) {
    for (let j = next.length - 1; j >= 0; j--) {
      table[i * width + j] = old[i] === next[j] ? at(i + 1, j + 1) + 1 : Math.max(at(i + 1, j), at(i, j + 1))
    }
  }
  return at
}
