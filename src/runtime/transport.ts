import { isIP, type LookupFunction } from 'node:net'
import { Agent, buildConnector, type Dispatcher } from 'undici'
import { parseEgressAllow, withoutBrackets } from '../model/egress.ts'
import { type OutboundReply, type OutboundRequest, type Transport, TransportError } from '../model/ports.ts'
import { parseUrl, readCapped, requestHeaders } from './exchange.ts'
import { createSystemResolver, type Resolve, resolveGuarded } from './resolver.ts'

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
  const punctual = agent.compose(neverLate)

  const transport: Transport = async (request) => {
    const endsAt = performance.now() + request.timeoutMs
    const url = parseUrl(request.url)
    const abort = new AbortController()
    let timer: NodeJS.Timeout | undefined
    // Raced as well as aborted: undici notices an abort only once it has a connection.
    const deadline = new Promise<never>((_, reject) => {
      timer = setTimeout(() => {
        reject(new TransportError('timeout', `${url.host} did not answer within ${request.timeoutMs} ms`))
        abort.abort()
      }, request.timeoutMs)
    })
    try {
      return await Promise.race([deadline, exchange(punctual, url, request, abort.signal, endsAt)])
    } catch (error) {
      throw toTransportError(error, url.host)
    } finally {
      clearTimeout(timer)
    }
  }

  return { transport, guardHost, close: () => agent.destroy() }
}

function guardedConnector(guardHost: GuardedTransport['guardHost']): buildConnector.connector {
  const lookup: LookupFunction = (host, { all }, callback) => {
    guardHost(host).then(
      (addresses) => {
        const [first = ''] = addresses
        if (!all) return callback(null, first, isIP(first))
        const found = addresses.map((address) => ({ address, family: isIP(address) }))
        callback(null, found)
      },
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

/** A process that wakes from a pause can reach the socket before its timers run, so the time is read at the write. */
const neverLate: Dispatcher.DispatcherComposeInterceptor = (dispatch) => (options, handler) =>
  dispatch(options, {
    onRequestStart(controller, context) {
      handler.onRequestStart?.(controller, context)
      if (performance.now() < Number((options as Dispatcher.RequestOptions).opaque)) return
      controller.abort(new TransportError('timeout', 'The request ran out of time before it was sent'))
    },
    onResponseStart: (...args) => handler.onResponseStart?.(...args),
    onResponseData: (...args) => handler.onResponseData?.(...args),
    onResponseEnd: (...args) => handler.onResponseEnd?.(...args),
    onResponseError: (...args) => handler.onResponseError?.(...args),
  })

async function exchange(
  agent: Dispatcher,
  url: URL,
  request: OutboundRequest,
  signal: AbortSignal,
  endsAt: number,
): Promise<OutboundReply> {
  const reply = await agent.request({
    origin: url.origin,
    path: url.pathname + url.search,
    method: request.method,
    headers: requestHeaders(url, request.headers),
    body: request.body,
    signal,
    opaque: endsAt,
  })
  const headers = Object.entries(reply.headers).map(([name, value]) => [name, [value].flat().join(', ')])
  return {
    status: reply.statusCode,
    headers: Object.fromEntries(headers),
    ...(await readCapped(reply.body, request.maxReplyBytes)),
  }
}

/** Only the code is kept: a message or a cause may quote the request. */
function toTransportError(error: unknown, host: string): TransportError {
  if (error instanceof TransportError) return error
  const { code, name } = error as NodeJS.ErrnoException
  if (code === 'UND_ERR_CONNECT_TIMEOUT' || code === 'ETIMEDOUT') {
    return new TransportError('timeout', `Connecting to ${host} timed out`)
  }
  const cause = code === 'UND_ERR_SOCKET' ? 'the connection was closed' : (code ?? name)
  return new TransportError('network', `The request to ${host} failed (${cause})`)
}
