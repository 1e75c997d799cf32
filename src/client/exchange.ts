import type { Fault } from './types.ts'

export interface ClientOptions {
  /** The gateway, such as `https://advisor.example.com`. */
  url: string
  token: string
  /** `default` unless given. */
  project?: string
  /** For each attempt; 30 seconds unless given. */
  timeoutMs?: number
  /** Further attempts at a read or a report when the gateway is unreachable or unavailable; 2 unless given. */
  retries?: number
  fetch?: (url: string, init: RequestInit) => Promise<Response>
}

export class AdvisorError extends Error {
  override readonly name = 'AdvisorError'

  constructor(
    message: string,
    /** 0 when no answer came. */
    readonly status: number,
    /** The fields at fault, if any. */
    readonly errors: Fault[] = [],
  ) {
    super(message)
  }

  /** Whether the same call may succeed later. */
  get temporary(): boolean {
    return [0, 429, 502, 503, 504].includes(this.status)
  }
}

export interface Call {
  query?: object
  /** Text and bytes are sent as they are, and anything else as JSON. */
  body?: unknown
  headers?: Record<string, string>
  /** Whether doing it twice is harmless, so that it may be retried. True of every GET. */
  repeatable?: boolean
  /** In place of the client's own. */
  timeoutMs?: number
}

export type Exchange = <T>(method: string, path: string, call?: Call) => Promise<{ body: T; headers: Headers }>

const LONGEST_WAIT_MS = 10_000

/** A tag for paths, which escapes each value. */
export function path(parts: TemplateStringsArray, ...values: string[]): string {
  // No escape protects these: a URL drops them, and the request would reach the route above.
  const dropped = values.find((value) => /^\.{0,2}$/.test(value))
  if (dropped !== undefined) throw new TypeError(`"${dropped}" cannot be an id or a name`)
  return String.raw(parts, ...values.map(encodeURIComponent))
}

export function createExchange(options: ClientOptions): Exchange {
  const { retries = 2, fetch: send = (url, init) => fetch(url, init) } = options
  const base = baseOf(options.url)
  const token = options.token?.trim()
  // Checked here because fetch's own complaint would quote the token.
  if (!token || /[^ -~]/.test(token)) throw new TypeError('the token must be one line of ASCII, and not empty')

  return async (method, path, call = {}) => {
    const { query = {}, body, headers, repeatable = method === 'GET', timeoutMs = options.timeoutMs ?? 30_000 } = call
    const raw = body === undefined || typeof body === 'string' || body instanceof Uint8Array
    const init: RequestInit = {
      method,
      body: raw ? (body as RequestInit['body']) : JSON.stringify(body),
      headers: { authorization: `Bearer ${token}`, ...(!raw && { 'content-type': 'application/json' }), ...headers },
      // Following one turns a POST into a GET, and a lost report would look like a success.
      redirect: 'manual',
    }
    for (let attempt = 0; ; attempt++) {
      let retryAfterMs = 0
      try {
        const response = await send(base + path + queryString(query), {
          ...init,
          signal: AbortSignal.timeout(timeoutMs),
        })
        retryAfterMs = Number(response.headers.get('retry-after')) * 1000
        return { body: read(response, await response.text(), base) as never, headers: response.headers }
      } catch (thrown) {
        const error = thrown instanceof AdvisorError ? thrown : unanswered(thrown as Error, base, timeoutMs)
        if (!error.temporary || !repeatable || attempt >= retries) throw error
      }
      await new Promise((resolve) => setTimeout(resolve, Math.min(retryAfterMs || 250 * 2 ** attempt, LONGEST_WAIT_MS)))
    }
  }
}

function baseOf(url: string): string {
  if (!/^https?:\/\/[^\s@?#]+$/i.test(url) || !URL.canParse(url))
    throw new TypeError("the gateway's URL must start with http:// or https://, and hold no password or query")
  return url.replace(/\/+$/, '')
}

function queryString(query: object): string {
  const pairs = Object.entries(query).flatMap(([name, given]) =>
    [given ?? []].flat().map((value): [string, string] => [name, String(value)]),
  )
  return pairs.length === 0 ? '' : `?${new URLSearchParams(pairs)}`
}

function read({ status, ok, headers }: Response, text: string, base: string): unknown {
  if (status === 204) return undefined
  let json: { detail?: unknown; errors?: Fault[] } | null = null
  try {
    json = JSON.parse(text)
  } catch {
    // A proxy's page, most likely; said below.
  }
  if (ok && json !== null) return json
  if (typeof json?.detail === 'string') throw new AdvisorError(json.detail, status, json.errors)
  const moved = headers.get('location')?.split('?')[0]
  const what = moved ? `a redirect to ${moved}` : "something other than a gateway's reply"
  throw new AdvisorError(`${base} answered ${status} with ${what}`, status)
}

function unanswered({ name, message, cause }: Error, base: string, timeoutMs: number): AdvisorError {
  if (name === 'TimeoutError') return new AdvisorError(`${base} did not answer within ${timeoutMs} ms`, 0)
  const below = cause as { code?: string; message?: string } | undefined
  return new AdvisorError(`cannot reach ${base}: ${below?.code ?? below?.message ?? message}`, 0)
}
