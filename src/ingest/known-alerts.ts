import { Buffer, isAscii, isUtf8 } from 'node:buffer'
import { wordsOf } from '../../adapters/sources/alert.ts'
import { type AlertSpan, alertSpans } from '../decode/alert-spans.ts'
import { parseJson } from '../decode/json.ts'
import type { Payload } from '../decode/payload.ts'
import type { Finding } from '../model/finding.ts'
import type { Content } from '../model/issue.ts'
import type { IssueType } from '../model/issue-type.ts'
import { type Producer, type Prose, proseDigestOf, proseOf, type Report } from '../model/report.ts'
import { MAX_ITEMS } from '../values/limits.ts'
import { parseTime } from '../values/time.ts'
import { type AlertHash, hashAlert } from './alert-hash.ts'

const MOST_ALERTS = 50_000
/** Once full, one newcomer in this many replaces the oldest. Taking each would leave a larger fleet with no hits. */
const REPLACE_ONE_IN = 16
const SIGHTINGS = 1 << 19
/** An alert whose type and name are longer is not remembered. */
const LONGEST_NAMES = 256

interface Known
  extends AlertHash,
    Pick<Report, 'issueId' | 'shapeDigest' | 'proseDigest' | 'startedAt' | 'claimKey' | 'producer'> {
  /** The compiled source that read it, so that a change to the document forgets it. */
  reader: object
  /** For an alert with no `endsAt`. */
  leaseMs: number | undefined
  type: string
  alertname: string | undefined
}

/** Reads a payload in full, giving one entry for each alert in it. */
type Read<Other> = (payload: Payload) => (Report | Other)[]

/**
 * Prometheus and vmalert send a firing alert again and again, the same to the byte but for its `endsAt` and perhaps a
 * value in its annotations. This remembers what the rest came to, and so spares parsing, mapping and hashing it. It holds
 * results of a pure function and nothing about issues, so no other process can make it wrong.
 */
export class KnownAlerts {
  private readonly known = new Map<number, Known>()
  /** Hashes seen once. Many such alerts never come again, and remembering them costs more than it saves. */
  private readonly sightings = new Int32Array(SIGHTINGS)
  private readonly seed = crypto.getRandomValues(new Int32Array(1))[0] ?? 0

  /** Gives what `read(payload)` would, calling it only on the alerts that are not known. */
  read<Other extends object>(
    payload: Payload,
    reader: object,
    types: ReadonlyMap<string, IssueType>,
    now: number,
    read: Read<Other>,
  ): (Report | Other)[] {
    const bytes = Buffer.from(payload.bytes.buffer, payload.bytes.byteOffset, payload.bytes.length)
    const legacyCharset = /charset\s*=\s*(?!"?utf-8)/i.test(payload.header('content-type') ?? '')
    const spans = legacyCharset || !isUtf8(bytes) ? undefined : alertSpans(bytes)
    if (!spans || spans.length > MAX_ITEMS) return read(payload)

    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length)
    const count = spans.length
    const entries = new Array<Report | Other>(count)
    const readOnly = (some: readonly Range[]): (Report | Other)[] =>
      read(some.length === count ? payload : { ...payload, bytes: arrayOf(bytes, some) })
    const unknown: { at: number; span: AlertSpan; hash: AlertHash; lease: number | undefined }[] = []
    const reworded: Reworded[] = []
    for (let at = 0; at < spans.length; at++) {
      const span = spans[at] as AlertSpan
      const hash = hashAlert(view, span, this.seed)
      const lease = leaseOf(bytes, span)
      const known = this.known.get(hash.a)
      if (known?.reader === reader && known.b === hash.b && known.c === hash.c) {
        const expiresAt = known.leaseMs === undefined ? (lease ?? 0) : now + known.leaseMs
        if (expiresAt > now && expiresAt >= (known.startedAt ?? 0)) {
          const report = new KnownReport(known, expiresAt, span.start, span.end, readOnly)
          entries[at] = report
          if (known.wordsA !== hash.wordsA || known.wordsB !== hash.wordsB) reworded.push({ report, known, span, hash })
          continue
        }
      }
      unknown.push({ at, span, hash, lease })
    }

    let fresh: (Report | Other)[]
    try {
      if (reworded.length > 0) reword(bytes, reworded, types)
      fresh = unknown.length > 0 ? readOnly(unknown.map(({ span }) => span)) : []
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

  private remember(hash: AlertHash, report: Report, reader: object, leaseMs: number | undefined): void {
    const { a, b, c, wordsA, wordsB } = hash
    // Either of two slots, or a pair of alerts that share one would wipe each other out for ever.
    const slot = a & (SIGHTINGS - 1)
    if (this.sightings[slot] !== b && this.sightings[slot ^ 1] !== b) {
      this.sightings[this.sightings[slot] === 0 || Math.random() < 0.5 ? slot : slot ^ 1] = b
      return
    }
    const { type, labels: { alertname } = {} } = report.finding
    if (type.length + (alertname?.length ?? 0) > LONGEST_NAMES) return
    if (this.known.size >= MOST_ALERTS) {
      if (Math.random() * REPLACE_ONE_IN >= 1) return
      this.known.delete(this.known.keys().next().value ?? 0)
    }
    const { issueId, shapeDigest, proseDigest, startedAt, claimKey, producer } = report
    this.known.set(a, {
      a,
      b,
      c,
      wordsA,
      wordsB,
      reader,
      leaseMs,
      type,
      alertname,
      issueId,
      shapeDigest,
      proseDigest,
      startedAt,
      claimKey,
      producer,
    })
  }
}

type Range = Pick<AlertSpan, 'start' | 'end'>

interface Reworded {
  report: KnownReport
  known: Known
  span: AlertSpan
  hash: AlertHash
}

/** Parses only the annotations and the link of each. */
function reword(bytes: Buffer, all: readonly Reworded[], types: ReadonlyMap<string, IssueType>): void {
  const whole = bytes.toString('latin1')
  const pieces: string[] = []
  for (const { span } of all)
    pieces.push(whole.slice(span.wordsStart, span.wordsEnd) || '{}', whole.slice(span.linkStart, span.linkEnd) || '0')
  // Two lists deep, as in the payload, so that the same limit on nesting holds.
  const text = `[[${pieces.join()}]]`
  const [values] = parseJson(isAscii(bytes) ? text : Buffer.from(text, 'latin1').toString()) as [unknown[]]
  let next = 0
  for (const { report, known, hash } of all) {
    const words = wordsOf(values[next++] as Record<string, unknown>, values[next++], known.alertname)
    report.reworded = proseOf(words, known.type, types.get(known.type))
    report.proseDigest = known.proseDigest = proseDigestOf(report.reworded)
    known.wordsA = hash.wordsA
    known.wordsB = hash.wordsB
  }
}

/** It is parsed only if the lifecycle has to see it. */
class KnownReport implements Report, Range {
  readonly kind = 'report'
  readonly plain = true
  readonly observedAt = undefined
  readonly issueId: string
  readonly shapeDigest: number
  proseDigest: number
  readonly startedAt: number | undefined
  readonly claimKey: number
  readonly producer: Producer
  reworded: Prose | undefined = undefined
  private parsed: Report | undefined = undefined

  constructor(
    known: Known,
    readonly expiresAt: number,
    readonly start: number,
    readonly end: number,
    private readonly read: (some: readonly Range[]) => object[],
  ) {
    this.issueId = known.issueId
    this.shapeDigest = known.shapeDigest
    this.proseDigest = known.proseDigest
    this.startedAt = known.startedAt
    this.claimKey = known.claimKey
    this.producer = known.producer
  }

  get prose(): Prose {
    return this.reworded ?? this.content
  }

  get finding(): Finding {
    return this.whole().finding
  }

  get content(): Content {
    return this.whole().content
  }

  private whole(): Report {
    this.parsed ??= this.read([this])[0] as Report
    return this.parsed
  }
}

function arrayOf(bytes: Buffer, spans: readonly Range[]): Uint8Array {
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
