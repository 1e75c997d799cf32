import { stringify } from 'yaml'
import type { WrittenDocument } from '../../config/document.ts'
import { diffLines } from '../diff.ts'
import type { Html } from '../page.ts'

const CONTEXT_LINES = 3

export function yamlOf(document: WrittenDocument): string {
  return stringify(document, { lineWidth: 0, aliasDuplicateObjects: false })
}

/** What differs between two documents, whose secrets must already be redacted. */
export function Changes({ before, after }: { before: WrittenDocument; after: WrittenDocument }): Html {
  const lines = diffLines(yamlOf(before), yamlOf(after))
  const near = (index: number): boolean =>
    lines.slice(Math.max(0, index - CONTEXT_LINES), index + CONTEXT_LINES + 1).some(({ change }) => change !== 'same')
  if (lines.every(({ change }) => change === 'same'))
    return <p class="muted">Nothing differs, unless it is a secret.</p>
  return (
    <pre class="diff">
      {lines.map(({ change, text }, index) => {
        if (change === 'added') return <ins>+ {text}</ins>
        if (change === 'removed') return <del>- {text}</del>
        if (near(index)) return <span>{`  ${text}`}</span>
        return index > 0 && near(index - 1) && <span class="muted">{'  ⋯'}</span>
      })}
    </pre>
  )
}
