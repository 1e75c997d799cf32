import { utf8Length } from '../../src/values/text.ts'

const ELLIPSIS = '…'

/** UTF-8 bytes of a value as JSON. Vendors rarely define "character", and no measure of theirs is larger than this. */
export function jsonBytes(value: unknown): number {
  return utf8Length(JSON.stringify(value))
}

/** Part of a filled-in template. What its author wrote is markup; what came from an alert is not. */
export interface Piece {
  text: string
  authored: boolean
}

/**
 * Escapes text and cuts it to `maxBytes` as written in a JSON string, marking the cut.
 * It escapes one code point at a time, so a cut splits neither an entity nor a surrogate pair.
 */
export function fit(
  text: string | readonly Piece[],
  maxBytes: number,
  escapeText: (text: string) => string = (same) => same,
): string {
  const maxBeforeMark = maxBytes - utf8Length(ELLIPSIS)
  let whole = ''
  let beforeMark = ''
  let bytes = 0
  for (const piece of typeof text === 'string' ? [{ text, authored: false }] : text) {
    for (const character of piece.text.toWellFormed()) {
      const written = piece.authored ? character : escapeText(character)
      bytes += jsonBytes(written) - '""'.length
      if (bytes > maxBytes) return beforeMark + ELLIPSIS
      whole += written
      if (bytes <= maxBeforeMark) beforeMark = whole
    }
  }
  return whole
}
