import { textStream } from '../app/text-stream.ts'

type Items = Iterable<unknown> | AsyncIterable<unknown>

const CHUNK_CHARS = 64 * 1024

/** The text of a JSON array, in pieces. */
export async function* jsonArray(items: Items): AsyncGenerator<string, void> {
  let text = '['
  let separator = ''
  for await (const item of items) {
    text += separator + JSON.stringify(item)
    separator = ','
    if (text.length < CHUNK_CHARS) continue
    yield text
    text = ''
  }
  yield `${text}]`
}

/** For a reply that has no pages, and may be too large to hold as one text. */
export function streamedJson(pieces: AsyncGenerator<string, void>): Response {
  return new Response(textStream(pieces), { headers: { 'content-type': 'application/json' } })
}
