import { isIP, type LookupFunction } from 'node:net'
import { Agent, buildConnector, type Dispatcher } from 'undici'
import { parseEgressAllow, withoutBrackets } from '../../ports/egress.ts'
import { type OutboundReply, type OutboundRequest, type Transport, TransportError } from '../../ports/ports.ts'
import { CappedReply, parseUrl, requestHeaders } from '../exchange.ts'
import { createSystemResolver, pinnedLookup, type Resolve, resolveGuarded } from '../resolver.ts'

export interface GuardedTransport {
  transport: Transport
  /** For clients that do not speak HTTP: the checked addresses, which they must connect to in place of the name. */
  guardHost(host: string): Promise<string[]>
  /** Ends the exchanges still in flight, too. */
  close(): Promise<void>
}

/** `allow` is the text of ADVISOR_EGRESS_ALLOW. */
export function createTransport(options: { allow: string; resolve?: Resolve }): GuardedTransport {
  const allow = parseEgressAllow(options.allow)
  const resolve = options.resolve ?? createSystemResolver()
  const guardHost = (host: string): Promise<string[]> => resolveGuarded(allow, resolve, host)
  // The request's own deadline replaces undici's idle timers.
  const agent = new Agent({ connect: guardedConnector(guardHost), headersTimeout: 0, bodyTimeout: 0 })

  const transport: Transport = async (request) => {
    const url = parseUrl(request.url)
    try {
      return await exchange(agent, url, request)
    } catch (error) {
      throw toTransportError(error, url.host)
    }
  }

  return { transport, guardHost, close: () => agent.destroy() }
}

function guardedConnector(guardHost: GuardedTransport['guardHost']): buildConnector.connector {
  const lookup: LookupFunction = (host, options, callback) => {
    guardHost(host).then(
      (addresses) => pinnedLookup(addresses)(host, options, callback),
      (error) => callback(error, ''),
    )
  }
  const connect = buildConnector({ lookup })
  return (target, callback) => {
    if (!isIP(withoutBrackets(target.hostname))) return connect(target, callback)
    // An address literal never reaches `lookup`.
    guardHost(target.hostname)
      .then(() => connect(target, callback))
      .catch((error) => callback(error, null))
  }
}

/** On undici's handlers, since a stream and an abort signal for each delivery cost as much as sending it. */
function exchange(agent: Dispatcher, url: URL, request: OutboundRequest): Promise<OutboundReply> {
  const { method, body, timeoutMs } = request
  const endsAt = performance.now() + timeoutMs
  const reply = new CappedReply(request.maxReplyBytes)
  let head = { status: 0, headers: {} }
  let connected: Dispatcher.DispatchController | undefined
  let expired = false
  let timer: NodeJS.Timeout | undefined
  return new Promise<OutboundReply>((resolve, reject) => {
    function expire(): void {
      const error = new TransportError('timeout', `${url.host} did not answer within ${timeoutMs} ms`)
      expired = true
      reject(error)
      connected?.abort(error)
    }
    timer = setTimeout(expire, timeoutMs)
    const headers = requestHeaders(url, request.headers)
    agent.dispatch(
      { origin: url.origin, path: url.pathname + url.search, method, headers, body },
      {
        onRequestStart(controller) {
          connected = controller
          // A process that wakes from a pause can reach the socket before its timers run.
          if (expired || performance.now() >= endsAt) expire()
        },
        onResponseStart(_, status, given) {
          const pairs = Object.entries(given).map(([name, value]) => [
            name,
            Array.isArray(value) ? value.join(', ') : value,
          ])
          head = { status, headers: Object.fromEntries(pairs) }
        },
        onResponseData(controller, chunk) {
          if (reply.add(chunk)) return
          resolve({ ...head, ...reply.end() })
          controller.abort(new Error('the reply is too long'))
        },
        onResponseEnd: () => resolve({ ...head, ...reply.end() }),
        onResponseError: (_, error) => reject(error),
      },
    )
  }).finally(() => clearTimeout(timer))
}

/** Only the code is kept: a message or a cause may quote the request. */
function toTransportError(error: unknown, host: string): TransportError {
  if (error instanceof TransportError) return error
  const { code, name } = error as NodeJS.ErrnoException
  if (code === 'UND_ERR_CONNECT_TIMEOUT' || code === 'ETIMEDOUT') {
    return new TransportError('timeout', `Connecting to ${host} timed out`, code !== 'ETIMEDOUT')
  }
  const cause = code === 'UND_ERR_SOCKET' ? 'the connection was closed' : (code ?? name)
  return new TransportError('network', `The request to ${host} failed (${cause})`, code === 'ECONNREFUSED')
}
