import { Buffer } from 'node:buffer'
import type { CheckConfig } from '../config/checks.ts'
import { mapSecrets } from '../config/redaction.ts'

/** Hiding anything shorter would garble the words around it, and so give it away. */
const MIN_CHARS = 4

/** What a target might echo in an error: the check's secret options, and the credentials inside its URLs. */
export function secretsOf(config: CheckConfig): string[] {
  const secrets: string[] = []
  mapSecrets({ checks: [config] }, (value) => {
    const text = String(value)
    if (!/^\w+:\/\//.test(text) || !URL.canParse(text)) return secrets.push(text, text.replace(/^\w+ /, ''))
    const { username, password, searchParams } = new URL(text)
    const decoded = (part: string): string =>
      new URLSearchParams(`=${part.replace(/[+&]/g, encodeURIComponent)}`).get('') ?? ''
    if (password) secrets.push(text, password, decoded(password))
    if (password) secrets.push(Buffer.from(`${decoded(username)}:${decoded(password)}`).toString('base64'))
    for (const [name, given] of searchParams) if (/pass|token|key|secret|auth|sig/i.test(name)) secrets.push(given)
    return value
  })
  return secrets.filter((secret) => secret.length >= MIN_CHARS)
}
