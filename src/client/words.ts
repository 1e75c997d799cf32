export type Severity = 'ERROR' | 'WARN' | 'INFO'
export type State = 'open' | 'resolved' | 'dismissed' | 'snoozed'
export type DeliveryStatus = 'pending' | 'delivered' | 'dead' | 'skipped'
export type EventKind =
  'created' | 'updated' | 'resolved' | 'reopened' | 'dismissed' | 'snoozed' | 'unsnoozed' | 'acknowledged' | 'commented'
