import { Buffer } from 'node:buffer'
import { MAX_BODY_BYTES } from '../values/limits.ts'
import { Refusal } from '../values/refusal.ts'
import { type BodyMeter, meterOf } from './body-meter.ts'
import type { Payload } from './payload.ts'

type Compression = 'gzip' | 'deflate' | 'deflate-raw'

const READABLE_ENCODINGS = new Set(['', 'identity', 'none', 'utf-8', 'utf8', 'gzip', 'x-gzip', 'deflate'])

/**
 * The whole body, decompressed. Refuses one that is too large, cut off or in an encoding we cannot read.
 * Pass `sent` if `readSentBytes` has already taken the body.
 */
export async function readPayload(request: Request, sent?: Uint8Array): Promise<Payload> {
  const { headers } = request
  const encodings =
    headers
      .get('content-encoding')
      ?.toLowerCase()
      .split(/\s*,\s*/) ?? []
  if (!encodings.every((name) => READABLE_ENCODINGS.has(name))) {
    throw new Refusal('unsupported', 'Content-Encoding must be gzip or deflate, or be left out')
  }
  let query: URLSearchParams | undefined
  return {
    bytes: await decompress(sent ?? (await readSentBytes(request)), encodings.includes('deflate'), meterOf(request)),
    header: (name) => headers.get(name) ?? undefined,
    headerNames: () => [...headers.keys()],
    query(name) {
      query ??= new URL(request.url).searchParams
      return query.get(name) ?? undefined
    },
  }
}

/** The body as it came, which is what a signature covers. */
export async function readSentBytes(request: Request): Promise<Uint8Array> {
  const announced = Number.parseInt(request.headers.get('content-length') ?? '', 10)
  if (announced > MAX_BODY_BYTES) throw tooLarge()
  const meter = meterOf(request)
  const waiting = announced > 0 ? meter?.reach(announced) : undefined
  if (waiting) await waiting
  let bytes: Uint8Array
  try {
    // On Node, touching `request.body` builds a web stream, which costs more than reading a whole batch.
    if (announced >= 0) bytes = new Uint8Array(await request.arrayBuffer())
    else bytes = request.body ? await collect(request.body.getReader(), meter) : new Uint8Array()
  } catch (error) {
    throw error instanceof Refusal ? error : new Refusal('invalid', 'the body was cut off before its end')
  }
  if (bytes.length > MAX_BODY_BYTES) throw tooLarge()
  if (bytes.length < announced) {
    throw new Refusal('invalid', `the body was cut off after ${bytes.length} of ${announced} bytes`)
  }
  return bytes
}

/** Leaves the stream open at the limit: cancelling a request's would close the socket before the 413 is sent. */
async function collect(reader: ReadableStreamDefaultReader<Uint8Array>, meter?: BodyMeter): Promise<Uint8Array> {
  const chunks: Uint8Array[] = []
  let size = 0
  for (let next = await reader.read(); !next.done; next = await reader.read()) {
    size += next.value.length
    if (size > MAX_BODY_BYTES) throw tooLarge()
    await meter?.reach(size)
    chunks.push(next.value)
  }
  return Buffer.concat(chunks, size)
}

/** The bytes decide, since senders forget the header and proxies that decompress leave it on. */
async function decompress(bytes: Uint8Array, deflateDeclared: boolean, meter?: BodyMeter): Promise<Uint8Array> {
  const [first = 0, second = 0] = bytes
  if (first === 0x1f && second === 0x8b) return inflate(bytes, 'gzip', meter)
  const zlibHeader = (first & 0x8f) === 0x08 && (first * 256 + second) % 31 === 0
  // Some zlib headers are also ordinary text, so undeclared only the usual window size counts.
  if (zlibHeader && (deflateDeclared || (first === 0x78 && (second & 0x20) === 0)))
    return inflate(bytes, 'deflate', meter)
  return deflateDeclared && bytes.length > 0 ? inflate(bytes, 'deflate-raw', meter) : bytes
}

async function inflate(bytes: Uint8Array, format: Compression, meter?: BodyMeter): Promise<Uint8Array> {
  // Deflate expands about 1,000 times at most, so small slices bound what is inflated ahead of the count.
  const sliceBytes = 4096
  let offset = 0
  const slices = new ReadableStream({
    pull(controller) {
      if (offset >= bytes.length) return controller.close()
      controller.enqueue(bytes.subarray(offset, offset + sliceBytes))
      offset += sliceBytes
    },
  })
  const reader = slices.pipeThrough<Uint8Array>(new DecompressionStream(format)).getReader()
  try {
    return await collect(reader, meter)
  } catch (error) {
    // A stream that has already failed rejects the cancel with the error in hand.
    await reader.cancel().catch(() => {})
    if (error instanceof Refusal) throw error
    throw new Refusal('invalid', `the ${format === 'gzip' ? 'gzip' : 'deflate'} body is damaged or cut off`)
  }
}

function tooLarge(): Refusal {
  return new Refusal('too_large', 'the body is over the limit of 16 MiB, counted after decompression')
}
