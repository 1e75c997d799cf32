import { alertmanager } from './alertmanager.ts'
import { clickhouse } from './clickhouse.ts'
import { cloudevents } from './cloudevents.ts'
import { generic } from './generic.ts'
import { github } from './github.ts'
import { grafana } from './grafana.ts'
import { heartbeat } from './heartbeat.ts'
import { hyperdx } from './hyperdx.ts'
import { logflare } from './logflare.ts'
import { logflareDrain } from './logflare-drain.ts'
import { native } from './native.ts'
import { pagerduty } from './pagerduty.ts'
import { prometheus, vmalert } from './prometheus.ts'
import { sentry } from './sentry.ts'
import type { SourceAdapter } from './source.ts'
import { splinter } from './splinter.ts'
import { supabase } from './supabase.ts'
import { uptimeKuma } from './uptime-kuma.ts'

export const sourceAdapters: readonly SourceAdapter[] = [
  native,
  alertmanager,
  vmalert,
  prometheus,
  grafana,
  clickhouse,
  logflare,
  logflareDrain,
  hyperdx,
  splinter,
  pagerduty,
  cloudevents,
  supabase,
  github,
  sentry,
  uptimeKuma,
  generic,
  heartbeat,
]
