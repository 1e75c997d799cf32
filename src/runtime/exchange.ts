// The parts of an outbound exchange that are the same on every runtime.

import { Buffer } from 'node:buffer'
import { unescape as percentDecode } from 'node:querystring'
import { type OutboundReply, TransportError } from '../ports/ports.ts'

const DEFAULT_REPLY_BYTES = 64 * 1024

export function parseUrl(text: string): URL {
  const url = URL.parse(text)
  if (url?.protocol === 'https:' || url?.protocol === 'http:') return url
  throw new TransportError('barred', 'The URL is not a valid http or https URL')
}

export function requestHeaders(url: URL, given: Record<string, string> = {}): Record<string, string> {
  const headers: Record<string, string> = { 'user-agent': 'advisor-gateway' }
  if (url.username || url.password) {
    const credentials = `${percentDecode(url.username)}:${percentDecode(url.password)}`
    headers.authorization = `Basic ${Buffer.from(credentials).toString('base64')}`
  }
  for (const [name, value] of Object.entries(given)) headers[name.toLowerCase()] = value
  return headers
}

/** Gathers the body of a reply, up to a limit. */
export class CappedReply {
  private readonly chunks: Uint8Array[] = []
  private size = 0

  constructor(private readonly maxBytes = DEFAULT_REPLY_BYTES) {}

  /** Returns whether more is wanted. */
  add(chunk: Uint8Array): boolean {
    this.chunks.push(chunk)
    this.size += chunk.length
    return this.size <= this.maxBytes
  }

  end(): Pick<OutboundReply, 'body' | 'truncated'> {
    const { chunks, size, maxBytes } = this
    return { body: Buffer.concat(chunks, Math.min(size, maxBytes)).toString(), truncated: size > maxBytes }
  }
}
