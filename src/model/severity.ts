export const SEVERITIES = ['ERROR', 'WARN', 'INFO'] as const
export type Severity = (typeof SEVERITIES)[number]

const WORDS: Record<Severity, string> = {
  ERROR:
    'error err critical crit fatal emergency emerg alert panic disaster page high major severe urgent p0 p1 sev0 sev1',
  WARN: 'warn warning medium moderate average minor ticket p2 p3 sev2 sev3',
  INFO: 'info informational information notice low none ok debug trace p4 p5 sev4 sev5',
}

const BY_WORD = new Map<string, Severity>(
  SEVERITIES.flatMap((severity) => WORDS[severity].split(' ').map((word) => [word, severity] as const)),
)

/** The severity that a producer's word means. Bare numbers mean nothing: their scales run both ways. */
export function knownSeverity(word: string): Severity | undefined {
  return BY_WORD.get(word) ?? BY_WORD.get(word.trim().toLowerCase())
}

/** Never fails, so a strange word loses no alert: unknown is WARN, and blank is left to the type's default. */
export function severityOf(word: string | undefined): Severity | undefined {
  if (word === undefined) return undefined
  return knownSeverity(word) ?? (word.trim() === '' ? undefined : 'WARN')
}

/** Lower is graver. */
export function rankOf(severity: Severity): number {
  return SEVERITIES.indexOf(severity)
}

export function isGraver(severity: Severity, than: Severity): boolean {
  return rankOf(severity) < rankOf(than)
}

export function graver(a: Severity, b: Severity): Severity {
  return isGraver(a, b) ? a : b
}
