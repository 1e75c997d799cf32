import { Buffer, isUtf8 } from 'node:buffer'
import { type AlertSpan, alertSpans } from '../decode/alert-spans.ts'
import type { Payload } from '../decode/payload.ts'
import type { Finding } from '../model/finding.ts'
import type { Content } from '../model/issue.ts'
import type { Producer, Report } from '../model/report.ts'
import { MAX_ITEMS } from '../values/limits.ts'
import { parseTime } from '../values/time.ts'

const MOST_ALERTS = 50_000
/** Once full, one newcomer in this many replaces the oldest. Taking each would leave a larger fleet with no hits. */
const REPLACE_ONE_IN = 16
const SIGHTINGS = 1 << 19

/** 96 bits of an alert's bytes. */
interface Hash {
  a: number
  b: number
  c: number
}

interface Known
  extends Hash,
    Pick<Report, 'issueId' | 'shapeDigest' | 'proseDigest' | 'startedAt' | 'claimKey' | 'producer'> {
  /** The compiled source that read it, so that a change to the document forgets it. */
  reader: object
  /** For an alert with no `endsAt`. */
  leaseMs: number | undefined
}

/** Reads a payload in full, giving one entry for each alert in it. */
type Read<Other> = (payload: Payload) => (Report | Other)[]

/**
 * Prometheus and vmalert send a firing alert again and again, the same to the byte but for its `endsAt`. This
 * remembers what those bytes came to, and so spares parsing, mapping and hashing them. It holds results of a pure
 * function and nothing about issues, so no other process can make it wrong.
 */
export class KnownAlerts {
  private readonly known = new Map<number, Known>()
  /** Hashes seen once. Most such alerts never come again as they are, and remembering them costs more than it saves. */
  private readonly sightings = new Int32Array(SIGHTINGS)
  private readonly seed = crypto.getRandomValues(new Int32Array(1))[0] ?? 0

  /** Gives what `read(payload)` would, calling it only on the alerts that are not known. */
  read<Other extends object>(payload: Payload, reader: object, now: number, read: Read<Other>): (Report | Other)[] {
    const bytes = Buffer.from(payload.bytes.buffer, payload.bytes.byteOffset, payload.bytes.length)
    const legacyCharset = /charset\s*=\s*(?!"?utf-8)/i.test(payload.header('content-type') ?? '')
    const spans = legacyCharset || !isUtf8(bytes) ? undefined : alertSpans(bytes)
    if (!spans || spans.length > MAX_ITEMS) return read(payload)

    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length)
    let whole: (Report | Other)[] | undefined
    const readAt = (at: number): Report => {
      whole ??= read(payload)
      return whole[at] as Report
    }
    const entries = new Array<Report | Other>(spans.length)
    const unknown: { at: number; span: AlertSpan; hash: Hash; lease: number | undefined }[] = []
    for (let at = 0; at < spans.length; at++) {
      const span = spans[at] as AlertSpan
      const hash = hashOf(view, span, this.seed)
      const lease = leaseOf(bytes, span)
      const known = this.known.get(hash.a)
      if (known?.reader === reader && known.b === hash.b && known.c === hash.c) {
        const expiresAt = known.leaseMs === undefined ? (lease ?? 0) : now + known.leaseMs
        if (expiresAt > now && expiresAt >= (known.startedAt ?? 0)) {
          entries[at] = new KnownReport(known, expiresAt, at, readAt)
          continue
        }
      }
      unknown.push({ at, span, hash, lease })
    }
    if (unknown.length === 0) return entries

    let fresh: (Report | Other)[]
    try {
      fresh = read(
        unknown.length === spans.length
          ? payload
          : {
              ...payload,
              bytes: arrayOf(
                bytes,
                unknown.map(({ span }) => span),
              ),
            },
      )
    } catch {
      // Read whole, so that the error gives a position in what was really sent.
      return read(payload)
    }
    let nth = 0
    for (const { at, span, hash, lease } of unknown) {
      const entry = fresh[nth++] as Report | Other
      entries[at] = entry
      if (!('issueId' in entry) || !entry.plain || entry.observedAt !== undefined || entry.expiresAt === null) continue
      if (span.leaseStart === span.end) this.remember(hash, entry, reader, entry.expiresAt - now)
      else if (entry.expiresAt === lease) this.remember(hash, entry, reader, undefined)
    }
    return entries
  }

  private remember({ a, b, c }: Hash, report: Report, reader: object, leaseMs: number | undefined): void {
    // Either of two slots, or a pair of alerts that share one would wipe each other out for ever.
    const slot = a & (SIGHTINGS - 1)
    if (this.sightings[slot] !== b && this.sightings[slot ^ 1] !== b) {
      this.sightings[this.sightings[slot] === 0 || Math.random() < 0.5 ? slot : slot ^ 1] = b
      return
    }
    if (this.known.size >= MOST_ALERTS) {
      if (Math.random() * REPLACE_ONE_IN >= 1) return
      this.known.delete(this.known.keys().next().value ?? 0)
    }
    const { issueId, shapeDigest, proseDigest, startedAt, claimKey, producer } = report
    this.known.set(a, { a, b, c, reader, leaseMs, issueId, shapeDigest, proseDigest, startedAt, claimKey, producer })
  }
}

/** Its payload is parsed only if the lifecycle has to see it. */
class KnownReport implements Report {
  readonly kind = 'report'
  readonly plain = true
  readonly observedAt = undefined
  readonly issueId: string
  readonly shapeDigest: number
  readonly proseDigest: number
  readonly startedAt: number | undefined
  readonly claimKey: number
  readonly producer: Producer

  constructor(
    known: Known,
    readonly expiresAt: number,
    private readonly at: number,
    private readonly read: (at: number) => Report,
  ) {
    this.issueId = known.issueId
    this.shapeDigest = known.shapeDigest
    this.proseDigest = known.proseDigest
    this.startedAt = known.startedAt
    this.claimKey = known.claimKey
    this.producer = known.producer
  }

  get finding(): Finding {
    return this.read(this.at).finding
  }

  get content(): Content {
    return this.read(this.at).content
  }
}

function arrayOf(bytes: Buffer, spans: AlertSpan[]): Uint8Array {
  return Buffer.from(`[${spans.map(({ start, end }) => bytes.toString('latin1', start, end)).join()}]`, 'latin1')
}

// Alerts of one evaluation share their end, so the last one read is remembered.
let lastLease = ''
let lastLeaseMs: number | undefined

function leaseOf(bytes: Buffer, { leaseStart, leaseEnd }: AlertSpan): number | undefined {
  if (leaseStart === leaseEnd) return undefined
  const text = bytes.toString('latin1', leaseStart, leaseEnd)
  if (text === lastLease) return lastLeaseMs
  lastLease = text
  try {
    lastLeaseMs = /^[1-9][\dTZ:.+-]+$/.test(text) ? parseTime(text) : undefined
  } catch {
    lastLeaseMs = undefined
  }
  return lastLeaseMs
}

/** Of the span without its lease. */
function hashOf(view: DataView, { start, leaseStart, leaseEnd, end }: AlertSpan, seed: number): Hash {
  let a = seed ^ (leaseStart - start)
  let b = seed + (end - leaseEnd)
  let c = ~seed
  for (let at = start, stop = leaseStart; at < end; ) {
    let word: number
    if (at + 4 <= stop) {
      word = view.getInt32(at, true)
      at += 4
    } else if (at < stop) {
      word = view.getUint8(at++)
    } else {
      at = leaseEnd
      stop = end
      continue
    }
    a = Math.imul(a ^ word, 0x9e3779b1)
    a ^= a >>> 15
    b = Math.imul(b + word, 0x85ebca6b)
    b ^= b >>> 13
    c = Math.imul(c - word, 0xc2b2ae35)
    c ^= c >>> 16
  }
  return { a, b, c }
}
