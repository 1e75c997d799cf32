import type { Labels } from './finding.ts'

const UNSTORABLE_OR_SPECIAL = /[\\,\0\ud800-\udfff]/gu

/** `service=api,route=/pay`, in the order given. Escaping keeps any two different lists apart. */
export function fingerprintOf(pairs: readonly (readonly [name: string, value: string])[]): string {
  return pairs.map(([name, value]) => `${escapeName(name)}=${escapeValue(value)}`).join(',')
}

/** Makes a function that fingerprints label sets, sorted by name and less `ignored`. */
export function labelFingerprinter(ignored: readonly string[]): (labels: Labels) => string {
  // Alerts in a batch mostly have the same names, so those are sorted and escaped once.
  let seen: string[] = []
  let kept: string[] = []
  /** Each name with its punctuation, and then a place for its value. */
  let pieces: string[] = []
  return (labels) => {
    const names = Object.keys(labels)
    if (!sameNames(names, seen)) {
      seen = names
      kept = names.filter((name) => !ignored.includes(name)).sort()
      pieces = kept.flatMap((name, at) => [`${at > 0 ? ',' : ''}${escapeName(name)}=`, ''])
    }
    for (let at = 0; at < kept.length; at++) pieces[2 * at + 1] = escapeValue(labels[kept[at] as string] as string)
    // Joined, since `+=` would leave a tree of pieces for the collector to copy until the commit.
    return pieces.join('')
  }
}

function sameNames(left: string[], right: string[]): boolean {
  if (left.length !== right.length) return false
  for (let at = 0; at < left.length; at++) if (left[at] !== right[at]) return false
  return true
}

function escapeName(name: string): string {
  return escapeValue(name).replaceAll('=', '\\=')
}

function escapeValue(value: string): string {
  for (let at = 0; at < value.length; at++) {
    const code = value.charCodeAt(at)
    if (code === 0x2c || code === 0x5c || code === 0 || code >= 0xd800) {
      return value.replace(UNSTORABLE_OR_SPECIAL, escapeChar)
    }
  }
  return value
}

/** The store would turn NUL and every half surrogate into one character, merging identities. */
function escapeChar(char: string): string {
  return char === ',' || char === '\\' ? `\\${char}` : `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`
}
