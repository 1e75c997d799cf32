import { MAX_DETAIL_CHARS, MAX_TITLE_CHARS } from '../values/limits.ts'
import { cut } from '../values/text.ts'
import { digest } from './digest.ts'
import type { Finding, Labels, Origin, Words } from './finding.ts'
import { issueId } from './identity.ts'
import type { Content, Digests } from './issue.ts'
import type { IssueType } from './issue-type.ts'

/** Who is reporting, and on what terms. */
export interface Producer {
  /** Named in history as the actor. */
  name: string
  /** For findings that give no source of their own. */
  source: Origin
  updateIntervalMs: number
  /** For findings that give no expiry of their own. */
  resolveAfterMs?: number
  scope?: string
  /** The token that it reports with. */
  token?: { name: string; ingestOnly: boolean }
}

export type Prose = Pick<Content, keyof Words>

/** A finding made ready for the lifecycle: identified, given its defaults and hashed. */
export interface Report extends Digests {
  kind: 'report'
  issueId: string
  producer: Producer
  /** It says that the issue is firing, and carries no decision. */
  plain: boolean
  observedAt: number | undefined
  startedAt: number | undefined
  claimKey: number
  expiresAt: number | null
  /** The fields above are all that a repeat needs, and this too if it is reworded. The next two may be costly to read. */
  readonly prose: Prose
  readonly finding: Finding
  readonly content: Content
  /** Set where another issue holds the identity that the finding first had. */
  apartFrom?: string
}

const NO_LABELS: Labels = Object.freeze({})
const NO_CATEGORIES: string[] = []

/** An alert's token says nothing: replicas share one, and the peers of an Alertmanager cluster need not. */
export function senderOf({ sender, member }: Finding, { token }: Producer): string {
  return sender ?? (member ? '' : (token?.name ?? ''))
}

export function reportOf(
  finding: Finding,
  producer: Producer,
  project: { ref: string; types: ReadonlyMap<string, IssueType> },
  now: number,
): Report {
  const known = project.types.get(finding.type)
  const { title, detail, remediation, metadata, link } = proseOf(finding, finding.type, known)
  const content: Content = {
    severity: finding.severity ?? known?.default_severity ?? 'WARN',
    title,
    detail,
    categories: finding.categories ?? known?.categories ?? NO_CATEGORIES,
    remediation,
    metadata,
    labels: finding.labels ?? NO_LABELS,
    source: finding.source ?? producer.source,
    link,
  }
  const { severity } = content
  return {
    kind: 'report',
    issueId: issueId(project.ref, finding.type, finding.fingerprint),
    finding,
    content,
    prose: content,
    producer,
    plain: (finding.state ?? 'open') === 'open',
    observedAt: finding.observedAt,
    startedAt: finding.startedAt,
    claimKey: digest([
      producer.name,
      senderOf(finding, producer),
      finding.member,
      finding.apart,
      finding.startedAt,
      severity,
    ]),
    expiresAt: finding.expiresAt ?? (producer.resolveAfterMs === undefined ? null : now + producer.resolveAfterMs),
    shapeDigest: shapeDigestOf(content, producer.scope),
    proseDigest: proseDigestOf(content),
  }
}

/** With its type's defaults, and cut to the limits. */
export function proseOf(words: Words, type: string, known: IssueType | undefined): Prose {
  const remediation = words.remediation ?? known?.remediation
  return {
    title: cut(words.title?.trim() || known?.title || type, MAX_TITLE_CHARS),
    detail: words.detail === undefined ? null : cut(words.detail, MAX_DETAIL_CHARS),
    remediation: remediation === undefined ? null : cut(remediation, MAX_DETAIL_CHARS),
    metadata: words.metadata ?? NO_LABELS,
    link: words.link ?? null,
  }
}

export function proseDigestOf({ title, detail, remediation, metadata }: Prose): number {
  return digest([title, detail, remediation, metadata])
}

export function shapeDigestOf({ severity, categories, labels, source }: Content, scope: string | undefined): number {
  return digest([severity, categories, labels, source.kind, source.ref, scope])
}
