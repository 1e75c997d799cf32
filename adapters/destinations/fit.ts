import { utf8Length } from '../../src/model/text.ts'

const ELLIPSIS = '…'

/** UTF-8 bytes of a value as JSON. Vendors rarely define "character", and no measure of theirs is larger than this. */
export function jsonBytes(value: unknown): number {
  return utf8Length(JSON.stringify(value))
}

/**
 * Escapes text and cuts it to `maxBytes` as written in a JSON string, marking the cut.
 * It escapes one code point at a time, so a cut splits neither an entity nor a surrogate pair.
 */
export function fit(text: string, maxBytes: number, escapeText: (text: string) => string = (same) => same): string {
  const maxBeforeMark = maxBytes - utf8Length(ELLIPSIS)
  let whole = ''
  let beforeMark = ''
  let bytes = 0
  for (const character of text) {
    const piece = escapeText(character.toWellFormed())
    bytes += jsonBytes(piece) - '""'.length
    if (bytes > maxBytes) return beforeMark + ELLIPSIS
    whole += piece
    if (bytes <= maxBeforeMark) beforeMark = whole
  }
  return whole
}
