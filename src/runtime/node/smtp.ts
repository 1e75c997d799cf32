import { once } from 'node:events'
import { Socket } from 'node:net'
import { createTransport } from 'nodemailer'
import type { Smtp, SmtpFailure, SmtpRequest } from '../../ports/mail.ts'
import { TransportError } from '../../ports/ports.ts'
import { pinnedLookup } from '../resolver.ts'
import type { GuardedTransport } from './transport.ts'

type GuardHost = GuardedTransport['guardHost']

/** What nodemailer adds to an error. */
interface MailError extends Error {
  code?: string
  response?: string
  responseCode?: number
  recipient?: string
  rejectedErrors?: MailError[]
}

export function createSmtp(guardHost: GuardHost): Smtp {
  return async (request) => {
    const { host } = request.server
    // The socket is ours, so that it reaches only a checked address and can be cut at the deadline.
    const socket = new Socket().on('error', () => {})
    let timer: NodeJS.Timeout | undefined
    const deadline = new Promise<never>((_, reject) => {
      const late = new TransportError('timeout', `${host} did not answer within ${request.timeoutMs} ms`)
      timer = setTimeout(reject, request.timeoutMs, late)
    })
    try {
      await Promise.race([deadline, connect(socket, request, await Promise.race([deadline, guardHost(host)]))])
      return await Promise.race([deadline, handOver(socket, request)])
    } catch (error) {
      if (error instanceof TransportError) throw error
      return verdictOf(error as MailError, request)
    } finally {
      clearTimeout(timer)
      socket.destroy()
    }
  }
}

async function connect(socket: Socket, { server }: SmtpRequest, addresses: string[]): Promise<void> {
  socket.setNoDelay().connect({
    host: server.host,
    port: server.port,
    autoSelectFamily: true,
    lookup: pinnedLookup(addresses),
  })
  await once(socket, 'connect')
}

async function handOver(connection: Socket, { server, mail, recipients }: SmtpRequest): Promise<SmtpFailure[]> {
  const { host, port, tls, ca, username, password } = server
  const sent = await createTransport({
    connection,
    host,
    port,
    secure: tls === 'implicit',
    requireTLS: tls === 'starttls',
    ignoreTLS: tls === 'none',
    tls: { ca },
    auth: username === undefined ? undefined : { user: username, pass: password },
    disableFileAccess: true,
    disableUrlAccess: true,
  }).sendMail({ ...mail, envelope: { from: mail.from, to: recipients } })
  return ((sent.rejectedErrors ?? []) as MailError[]).map((error) => failureOf(error, error.recipient ?? ''))
}

function verdictOf(error: MailError, { server, recipients }: SmtpRequest): SmtpFailure[] {
  if (error.rejectedErrors?.length) return error.rejectedErrors.map((each) => failureOf(each, each.recipient ?? ''))
  if (error.responseCode || error.code === 'EMESSAGE') return recipients.map((recipient) => failureOf(error, recipient))
  // Only a message about TLS is passed on: it names the certificate's fault, and comes before any credential is sent.
  const cause = /certificate|wrong version number/i.test(error.message)
    ? `TLS: ${error.message.trim()}`
    : (error.code ?? error.name)
  throw new TransportError('network', `The connection to ${server.host}:${server.port} failed (${cause})`)
}

function failureOf({ responseCode = 500, response, message, code }: MailError, recipient: string): SmtpFailure {
  const hint = code === 'ETLS' ? 'STARTTLS was refused; for a relay without TLS set `tls: none`: ' : ''
  return { recipient, temporary: responseCode < 500, reply: hint + (response ?? message) }
}
