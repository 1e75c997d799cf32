import { once } from 'node:events'
import { isIP, type Socket, connect as tcp } from 'node:net'
import { type ConnectionOptions, TLSSocket, connect as tls } from 'node:tls'
import type postgres from 'postgres'
import { MINUTE, SECOND } from '../../values/duration.ts'
import { type DriverSettings, pooledSettings } from '../connect.ts'

// The driver hangs up as soon as it has sent a cancel request. PgBouncer then drops the request, and 1.18 crashes.
// These sockets wait for the pooler to hang up first. The driver's own TLS would hide the request, so they do that too.

/** For a connection that may lead to a pooler, and whose queries can time out. */
export const throughPooler: DriverSettings = { ...pooledSettings, socket: openSocket }

const SSL_REQUEST = Buffer.from('0000000804d2162f', 'hex')
const CANCEL_REQUEST = Buffer.from('04d2162e', 'hex')
/** Longer than PgBouncer's own limit on a client's wait, which is two minutes unless set. */
const CANCEL_WAIT_MS = 3 * MINUTE
const OPTIONAL_TLS: unknown[] = ['allow', 'prefer']
const UNVERIFIED_TLS: unknown[] = [...OPTIONAL_TLS, 'require']

async function openSocket(options: postgres.ParsedOptions, host: string, port: number): Promise<postgres.SocketLike> {
  const plain = tcp(options.path ? { path: options.path } : { host, port, noDelay: true })
  const limitMs = (options.connect_timeout ?? 0) * SECOND
  const late = (): Socket => plain.destroy(failure('CONNECT_TIMEOUT', 'The database did not answer in time'))
  const timer = limitMs > 0 ? setTimeout(late, limitMs) : undefined
  try {
    await once(plain, 'connect')
    return patient(await secured(plain, options, host))
  } catch (error) {
    plain.destroy()
    throw error
  } finally {
    clearTimeout(timer)
  }
}

/** Reads `sslmode` as the driver does. */
async function secured(plain: Socket, { ssl, sslnegotiation }: postgres.ParsedOptions, host: string): Promise<Socket> {
  if (!ssl || ssl === 'disable') return plain
  if (sslnegotiation !== 'direct' && !(await offersTls(plain))) {
    if (OPTIONAL_TLS.includes(ssl)) return plain
    throw failure('SSL_NOT_SUPPORTED', 'The server does not support SSL connections')
  }
  const secure = tls({
    socket: plain,
    host,
    servername: isIP(host) ? undefined : host,
    ...(sslnegotiation === 'direct' && { ALPNProtocols: ['postgresql'] }),
    ...(UNVERIFIED_TLS.includes(ssl) && { rejectUnauthorized: false }),
    ...(typeof ssl === 'object' && (ssl as ConnectionOptions)),
  })
  await once(secure, 'secureConnect')
  return secure
}

function offersTls(plain: Socket): Promise<boolean> {
  return new Promise((resolve, reject) => {
    plain.once('data', (answer: Buffer) => resolve(answer.toString() === 'S')).once('error', reject)
    plain.once('close', () => reject(failure('CONNECTION_CLOSED', 'The database closed the connection')))
    plain.write(SSL_REQUEST)
  })
}

function patient(socket: Socket): postgres.SocketLike {
  let cancelling = false
  const own = {
    negotiated: true,
    getPeerCertificate: () => socket instanceof TLSSocket && socket.getPeerCertificate(),
    end(last: Buffer = Buffer.alloc(0)) {
      cancelling = CANCEL_REQUEST.equals(last.subarray(4, 8))
      if (cancelling) socket.setTimeout(CANCEL_WAIT_MS, () => socket.destroy()).write(last)
      else socket.end(last)
    },
    destroy: () => (cancelling ? socket.unref() : socket.destroy()),
  }
  return new Proxy(socket as postgres.SocketLike, {
    get(_, name) {
      const value = Reflect.get(name in own ? own : socket, name)
      return typeof value === 'function' ? value.bind(socket) : value
    },
  })
}

function failure(code: string, message: string): Error {
  return Object.assign(new Error(message), { code })
}
