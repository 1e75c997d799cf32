import type { Context } from 'hono'
import { readPayload } from '../decode/body.ts'
import { hashToken } from '../values/access.ts'
import { Refusal } from '../values/refusal.ts'
import type { Session } from './session.ts'

const MAX_FORM_BYTES = 4 * 1024 * 1024

/** A posted form. Blank fields are left out, and browsers' CRLF line ends are undone. */
export class Fields {
  constructor(private readonly given = new URLSearchParams()) {}

  all(name: string): string[] {
    return this.given
      .getAll(name)
      .filter((value) => value.trim() !== '')
      .map((value) => value.replaceAll('\r\n', '\n'))
  }

  get(name: string): string | undefined {
    return this.all(name).at(-1)
  }

  pick(...names: string[]): Record<string, string | undefined> {
    return Object.fromEntries(names.map((name) => [name, this.get(name)?.trim()]))
  }

  /** A text area that holds one entry to a line. */
  lines(name: string): string[] {
    return this.get(name)?.match(/\S(?:.*\S)?/g) ?? []
  }
}

function isFromOurPage(c: Context, publicUrl: string): boolean {
  const site = c.req.header('sec-fetch-site')
  if (site) return site === 'same-origin'
  // Browsers send no Sec-Fetch-Site over plain HTTP, except to localhost.
  const origin = c.req.header('origin')
  if (!origin) return true
  return URL.canParse(origin) && [c.req.url, publicUrl].some((ours) => new URL(ours).host === new URL(origin).host)
}

/** Reads a form that one of our pages sent. With a session, it must also carry that session's secret. */
export async function readForm(c: Context, publicUrl: string, session?: Session): Promise<Fields> {
  if (!isFromOurPage(c, publicUrl)) throw new Refusal('forbidden', 'the form was sent from another site')
  const { bytes } = await readPayload(c.req.raw)
  if (bytes.length > MAX_FORM_BYTES) throw new Refusal('too_large', 'the form is over the limit of 4 MiB')
  const fields = new Fields(new URLSearchParams(new TextDecoder().decode(bytes)))
  if (session && hashToken(fields.get('csrf') ?? '') !== hashToken(session.csrf)) {
    throw new Refusal('forbidden', 'the form belongs to an earlier sign-in; reload the page and try again')
  }
  return fields
}
