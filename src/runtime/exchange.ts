// The parts of an outbound exchange that are the same on every runtime.

import { Buffer } from 'node:buffer'
import { unescape as percentDecode } from 'node:querystring'
import { type OutboundReply, TransportError } from '../model/ports.ts'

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

export async function readCapped(
  stream: AsyncIterable<Uint8Array> | null,
  maxBytes = DEFAULT_REPLY_BYTES,
): Promise<Pick<OutboundReply, 'body' | 'truncated'>> {
  const chunks: Uint8Array[] = []
  let size = 0
  for await (const chunk of stream ?? []) {
    chunks.push(chunk)
    size += chunk.length
    // Leaving the loop destroys the stream, and its connection with it.
    if (size > maxBytes) break
  }
  return { body: Buffer.concat(chunks, Math.min(size, maxBytes)).toString(), truncated: size > maxBytes }
}
