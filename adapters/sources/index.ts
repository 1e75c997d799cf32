import { alertmanager } from './alertmanager.ts'
import { clickhouse } from './clickhouse.ts'
import { logflare } from './logflare.ts'
import { native } from './native.ts'
import { prometheus, vmalert } from './prometheus.ts'
import type { SourceAdapter } from './source.ts'

export const sourceAdapters: readonly SourceAdapter[] = [
  native,
  alertmanager,
  vmalert,
  prometheus,
  clickhouse,
  logflare,
]
