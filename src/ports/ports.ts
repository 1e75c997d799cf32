// What the gateway needs from the world. A runtime passes these in, and tests pass their own.

/** Epoch milliseconds. */
export type Clock = () => number

export interface OutboundRequest {
  url: string
  method: 'GET' | 'POST'
  headers?: Record<string, string>
  body?: string
  /** For the whole exchange, from connecting to the last byte. */
  timeoutMs: number
  /** The longest that it may wait before that, on a runtime where requests take turns. */
  patienceMs?: number
  /** The reply is read this far and no further; 64 KiB unless given. */
  maxReplyBytes?: number
}

export interface OutboundReply {
  status: number
  /** Names are in lower case. */
  headers: Record<string, string>
  body: string
  /** The body went on past `maxReplyBytes`. */
  truncated: boolean
}

/** No reply was had. The message names the cause and at most the host, since paths and queries carry secrets. */
export class TransportError extends Error {
  constructor(
    readonly reason: 'barred' | 'timeout' | 'network',
    message: string,
    /** It failed before the request was written. */
    readonly unsent: boolean = reason === 'barred',
  ) {
    super(message)
    this.name = 'TransportError'
  }
}

/** One HTTP exchange under the egress guard. It follows no redirect, and sends URL userinfo as Basic credentials. */
export type Transport = (request: OutboundRequest) => Promise<OutboundReply>

type LogLine = (fields: Record<string, unknown>, message: string) => void

export interface Log {
  debug: LogLine
  info: LogLine
  warn: LogLine
  error: LogLine
}
