import { hasEnded } from '../../src/model/issue.ts'
import type * as Reviews from '../../src/store/reviews.ts'
import { deliveriesOf } from './outbox.ts'
import { everyProject, tablesOf } from './tables.ts'

export const dueReviews: typeof Reviews.dueReviews = async (store, now) =>
  everyProject(store)
    .flatMap(({ deliveries }) => deliveries.filter(({ reviewAt }) => reviewAt !== null && reviewAt <= now))
    .sort((a, b) => (a.reviewAt ?? 0) - (b.reviewAt ?? 0))
    .map((row) => ({ ...row }))

export const closeReviews: typeof Reviews.closeReviews = async (store, lane, reviews) => {
  for (const row of deliveriesOf(store, lane)) {
    const review = reviews.find(({ seq }) => seq === row.seq)
    if (review?.reviewAt === row.reviewAt && review.status === row.status) row.reviewAt = review.next
  }
}

export const reviewOpenings: typeof Reviews.reviewOpenings = async (store, lane, now) => {
  const rows = deliveriesOf(store, lane)
  for (const { id, state, decideAt } of tablesOf(store, lane.projectRef).issues) {
    const latest = rows.findLast(({ issueId, role }) => issueId === id && role === 'open')
    if (latest && (!hasEnded(state) || decideAt !== null)) latest.reviewAt = now
  }
}
