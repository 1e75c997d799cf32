/** `skipped`: a follow-up to an opening that never arrived. */
export const DELIVERY_STATUSES = ['pending', 'delivered', 'dead', 'skipped'] as const
export type DeliveryStatus = (typeof DELIVERY_STATUSES)[number]

export interface Attempt {
  at: number
  durationMs: number
  /** Absent when it succeeded. */
  error?: string
}

/** The random part keeps ids apart across projects and restored backups, since receivers drop an id they have seen. */
export function deliveryId(seq: number): string {
  return `dlv_${seq}_${crypto.randomUUID().slice(-12)}`
}

export function deliverySeq(id: string): number | undefined {
  const seq = /^dlv_(\d{1,15})_/.exec(id)?.[1]
  return seq === undefined ? undefined : Number(seq)
}
