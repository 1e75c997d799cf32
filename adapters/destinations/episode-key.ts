import type { Notice } from '../../src/model/notice.ts'

/** Names one episode of an issue at a vendor, so that what comes late from one episode cannot touch the next. */
export function episodeKey({ issue, event }: Notice): string {
  return `${issue.id}:${event.episode}`
}

export function parseEpisodeKey(key: string): { issueId: string; episode: number } | undefined {
  const [, issueId, episode] = /^([0-9a-f]{32}):(\d{1,9})$/.exec(key) ?? []
  return issueId ? { issueId, episode: Number(episode) } : undefined
}
