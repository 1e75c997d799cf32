import { deflateRawSync, deflateSync, gzipSync } from 'node:zlib'
import { expect, test } from 'vitest'
import { readPayload } from '../../src/decode/body.ts'
import { readText } from '../../src/decode/text.ts'
import { MAX_BODY_BYTES } from '../../src/values/limits.ts'

const TEXT = '{"a":"søk €"}'

async function post(body: Uint8Array | string, headers: Record<string, string> = {}): Promise<string> {
  return readText(await readPayload(new Request('http://gateway.test/', { method: 'POST', body, headers })))
}

test.each([
  ['gzip', gzipSync(TEXT)],
  ['', gzipSync(TEXT)],
  ['deflate', deflateSync(TEXT)],
  ['', deflateSync(TEXT)],
  ['Deflate', deflateRawSync(TEXT)],
  ['gzip', TEXT],
])('reads a body declared as "%s" (%#)', async (encoding, body) => {
  expect(await post(body, { 'content-encoding': encoding })).toBe(TEXT)
})

test('the limit counts decompressed bytes', async () => {
  const over = Buffer.alloc(MAX_BODY_BYTES + 1, 'a')
  expect(await post(gzipSync(over.subarray(1)))).toHaveLength(MAX_BODY_BYTES)
  await expect(post(gzipSync(over))).rejects.toMatchObject({ kind: 'too_large' })
  await expect(post(over)).rejects.toThrow('16 MiB')
})

test('a cut-off body is refused', async () => {
  await expect(post(gzipSync(TEXT).subarray(0, -6))).rejects.toThrow('cut off')
  await expect(post(TEXT, { 'content-length': '99' })).rejects.toThrow('cut off')
})

test('an unknown encoding is refused by name', async () => {
  await expect(post(TEXT, { 'content-encoding': 'zstd' })).rejects.toMatchObject({ kind: 'unsupported' })
})

test.each([
  ['ISO-8859-1', [0x80, 0xf8], '€ø'],
  ['shift_jis', [0x93, 0xfa], '日'],
  ['iso-8859-1', [0xc3, 0xb8], 'ø'],
  ['utf-8', [0x61, 0xff], 'a\ufffd'],
])('reads text declared as %s (%#)', async (charset, bytes, text) => {
  expect(await post(Uint8Array.from(bytes), { 'content-type': `text/csv; charset=${charset}` })).toBe(text)
})
