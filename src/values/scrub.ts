import { Buffer } from 'node:buffer'
import { percentDecoded, storable } from './text.ts'

export const REDACTED = '[redacted]'

// Shorter parts of a URL are words such as `hook` or `v2`, and hiding those would garble the error.
const MIN_SEGMENT_CHARS = 8
const MIN_QUERY_VALUE_CHARS = 4

/** The parts of a URL that may be its credential, each as a receiver might echo it. */
export function urlSecrets(text: string): string[] {
  const url = new URL(text)
  const { pathname, search } = url
  const queryValues = search.split('&').map((pair) => pair.slice(pair.indexOf('=') + 1).replace(/^\?/, ''))
  const parts = [
    text,
    pathname === '/' ? '' : pathname,
    ...pathname.split('/').filter((segment) => segment.length >= MIN_SEGMENT_CHARS),
    search,
    ...queryValues.filter((value) => value.length >= MIN_QUERY_VALUE_CHARS),
  ]
  return [...parts, ...parts.map(percentDecoded), ...userinfoSecrets(url)]
}

/** The name counts too, since some services take a token there. */
export function userinfoSecrets({ username, password }: URL): string[] {
  if (!username && !password) return []
  const pair = [username, password].map(percentDecoded)
  return [username, password, ...pair, Buffer.from(pair.join(':')).toString('base64')]
}

/** Hides each secret, whether it appears as it is, percent-encoded or inside a JSON string. */
export function scrub(text: string, secrets: readonly string[]): string {
  const forms = secrets.filter(Boolean).flatMap((secret) => {
    const json = JSON.stringify(secret).slice(1, -1)
    return [secret, encodeURIComponent(storable(secret)), json, json.replaceAll('/', '\\/')]
  })
  if (forms.length === 0) return text
  // Longest first and in one pass, so that a short secret cannot break up a longer one that holds it.
  const patterns = forms.sort((a, b) => b.length - a.length).map((form) => form.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'))
  return text.replace(new RegExp(patterns.join('|'), 'g'), REDACTED)
}
