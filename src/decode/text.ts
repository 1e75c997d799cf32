import { Buffer, isAscii, isUtf8 } from 'node:buffer'
import { Refusal } from '../values/refusal.ts'
import type { Payload } from './payload.ts'

const utf8 = new TextDecoder()

/** Text without its byte order mark. What the bytes show outranks a declared charset, which is often a default. */
export function decodeText(bytes: Uint8Array, contentType?: string): string {
  if (bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf) return utf8.decode(bytes)
  const wide = sniffUtf16(bytes)
  if (wide) return new TextDecoder(wide).decode(bytes)
  const charset = contentType && /charset\s*=\s*["']?([\w.:-]{1,40})/i.exec(contentType)?.[1]?.toLowerCase()
  // ISO-2022 is the one family that writes other scripts in ASCII bytes.
  if (!charset?.includes('2022')) {
    if (isAscii(bytes)) return latin1(bytes)
    if (isUtf8(bytes) && !(charset && isMultibyte(charset))) return utf8.decode(bytes)
  }
  if (charset) return decodeAs(charset, bytes)
  // With no valid sequence at all this is a Western legacy file; otherwise it is UTF-8 with some damage.
  const text = utf8.decode(bytes)
  return /[\u0080-\ufffc]/.test(text) ? text : windows1252(bytes)
}

export function readText(payload: Payload): string {
  return decodeText(payload.bytes, payload.header('content-type'))
}

function sniffUtf16(bytes: Uint8Array): 'utf-16le' | 'utf-16be' | undefined {
  if (bytes.length < 2) return undefined
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le'
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be'
  // Every format we read opens with ASCII, which UTF-16 pads with a zero byte.
  if (bytes.length % 2 === 1 || (bytes[0] === 0) === (bytes[1] === 0)) return undefined
  return bytes[0] === 0 ? 'utf-16be' : 'utf-16le'
}

/** Short text in these charsets is often valid UTF-8 by chance. */
function isMultibyte(charset: string): boolean {
  return /^(?:gb|big5|euc|shift|sjis|windows-31j)/.test(charset)
}

function decodeAs(charset: string, bytes: Uint8Array): string {
  try {
    const decoder = new TextDecoder(charset)
    return decoder.encoding === 'windows-1252' ? windows1252(bytes) : decoder.decode(bytes)
  } catch {
    throw new Refusal('unsupported', `the charset ${charset} is not supported; send UTF-8`)
  }
}

function latin1(bytes: Uint8Array): string {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength).toString('latin1')
}

const WINDOWS_1252_FROM_0X80 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ'

/** Some Node releases decode this charset as Latin-1, which loses the euro sign and curly quotes. */
function windows1252(bytes: Uint8Array): string {
  return latin1(bytes).replace(/[\x80-\x9f]/g, (char) => WINDOWS_1252_FROM_0X80.charAt(char.charCodeAt(0) - 0x80))
}
