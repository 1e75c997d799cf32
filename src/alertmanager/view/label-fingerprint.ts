import { Buffer } from 'node:buffer'
import type { Labels } from '../../model/finding.ts'

/** Alertmanager's fingerprint of a label set: 64-bit FNV-1a over the pairs in byte order, as 16 hex digits. */
export function labelFingerprint(labels: Labels): string {
  // Two 32-bit halves, since a BigInt for each byte is slow on a list of thousands of alerts.
  let high = 0xcbf29ce4
  let low = 0x84222325
  const feed = (byte: number): void => {
    low = (low ^ byte) >>> 0
    // The prime is 2^40 + 0x1b3.
    const product = low * 0x1b3
    high = (Math.imul(high, 0x1b3) + (low << 8) + Math.floor(product / 2 ** 32)) >>> 0
    low = product >>> 0
  }
  const pairs = Object.entries(labels).map(([name, value]) => [Buffer.from(name), Buffer.from(value)] as const)
  for (const bytes of pairs.sort(([a], [b]) => Buffer.compare(a, b)).flat()) {
    for (const byte of bytes) feed(byte)
    feed(0xff)
  }
  return high.toString(16).padStart(8, '0') + low.toString(16).padStart(8, '0')
}
