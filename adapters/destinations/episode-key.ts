import type { Line } from '../../src/model/delivery.ts'
import type { Notice } from '../../src/model/notice.ts'

/** Names one episode of an issue at a vendor, so that what comes late from one episode cannot touch the next. */
export function episodeKey({ issue, event }: Notice): string {
  return `${issue.id}:${event.episode}`
}

/** The same for one of an episode's incidents. The first has the episode's own key. */
export function incidentKey({ issue, event, incident = 0 }: Notice): string {
  return lineKey(issue.id, { episode: event.episode, incident })
}

export function lineKey(issueId: string, { episode, incident }: Line): string {
  return incident ? `${issueId}:${episode}:${incident + 1}` : `${issueId}:${episode}`
}

export function parseKey(key: string): ({ issueId: string } & Line) | undefined {
  const [, issueId, episode, nth = 1] = /^([0-9a-f]{32}):(\d{1,9})(?::([1-9]\d{0,8}))?$/.exec(key) ?? []
  return issueId ? { issueId, episode: Number(episode), incident: Number(nth) - 1 } : undefined
}
