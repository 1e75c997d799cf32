import type { CheckConfig } from '../config/checks.ts'
import { mapSecrets } from '../config/redaction.ts'
import { userinfoSecrets } from '../values/scrub.ts'
import { percentDecoded } from '../values/text.ts'

/** Hiding anything shorter would garble the words around it, and so give it away. */
const MIN_CHARS = 4

/** What a target might echo in an error: the check's secret options, and the credentials inside its URLs. */
export function secretsOf(config: CheckConfig): string[] {
  const secrets: string[] = []
  mapSecrets({ checks: [config] }, (value) => {
    const text = String(value)
    if (!/^\w+:\/\//.test(text) || !URL.canParse(text)) return secrets.push(text, text.replace(/^\w+ /, ''))
    const url = new URL(text)
    // Beside a password the name is no secret, and an error that gives it is of more use.
    const names = url.password ? [url.username, percentDecoded(url.username)] : []
    const given = userinfoSecrets(url)
    if (given.length > 0)
      secrets.push(text, url.password, percentDecoded(url.password), ...given.filter((each) => !names.includes(each)))
    for (const [name, given] of url.searchParams) if (/pass|token|key|secret|auth|sig/i.test(name)) secrets.push(given)
    return value
  })
  return secrets.filter((secret) => secret.length >= MIN_CHARS)
}
