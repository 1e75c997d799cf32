import { hash } from 'node:crypto'

/** An issue's id: 128 bits of SHA-256 over its identity, so it is known without a look-up however long the fingerprint. */
export function issueId(projectRef: string, type: string, fingerprint: string): string {
  const identity = `${projectRef} ${type.length} ${type}${fingerprint}`
  // NUL is stored as U+FFFD, and the stored fingerprint must lead back to the same issue.
  return hash('sha256', identity.includes('\0') ? identity.replaceAll('\0', '\ufffd') : identity).slice(0, 32)
}

export function isIssueId(text: string): boolean {
  return /^[0-9a-f]{32}$/.test(text)
}

/** The 32 bits that start at a digit of an id. */
export function idBits(id: string, from: number): number {
  let bits = 0
  for (let at = from; at < from + 8; at++) {
    const code = id.charCodeAt(at)
    bits = (bits << 4) | ((code & 15) + (code >> 6) * 9)
  }
  return bits
}
