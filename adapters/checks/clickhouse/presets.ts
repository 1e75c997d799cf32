import * as v from 'valibot'
import { type AnyPreset, amount, definePreset, ratio, seconds } from '../query.ts'

// For the tables that the OpenTelemetry Collector's ClickHouse exporter creates. Every value is a bound parameter.

const table = (fallback: string) =>
  v.optional(
    v.pipe(v.string(), v.regex(/^[^.]+$/, 'must be a bare table name; its database goes in `database`')),
    fallback,
  )

const IN_WINDOW = 'Timestamp >= {since:DateTime} AND Timestamp < {until:DateTime}'
const requires = (): string => `SELECT 1 FROM {table:Identifier} WHERE ${IN_WINDOW} LIMIT 1`

const http5xxSpike = definePreset({
  entry: {
    type: 'logs/http_5xx_spike',
    title: 'Spike in HTTP 5xx responses',
    description: "A large share of a route's recent requests ended in a server error.",
    remediation:
      "Read the route's error logs from the start of the spike. If it began with a deploy or a change of " +
      'configuration, roll that back; otherwise check the databases and services that the route calls.',
    docs_url: null,
    default_severity: 'ERROR',
    categories: ['AVAILABILITY'],
  },
  params: { table: table('otel_logs'), threshold: ratio(0.05), min_errors: amount(10) },
  // Not compared with the past, which a long outage would soon become.
  query: () => `
    WITH toUInt16OrZero(coalesce(
      nullIf(LogAttributes['http.response.status_code'], ''), LogAttributes['http.status_code'])) AS status
    SELECT
      ServiceName AS service,
      coalesce(nullIf(LogAttributes['http.route'], ''), 'unknown') AS route,
      countIf(status BETWEEN 500 AND 599) AS errors,
      count() AS requests,
      round(100 * errors / requests, 1) AS percent
    FROM {table:Identifier}
    WHERE ${IN_WINDOW} AND status > 0
    GROUP BY service, route
    HAVING errors > 0 AND errors >= {min_errors:Float64} AND errors / requests >= {threshold:Float64}
    ORDER BY errors DESC, service, route`,
  requires,
  fingerprint: ['service', 'route'],
  title: '5xx responses from {{ service }} {{ route }}',
  detail: '{{ errors }} of {{ requests }} requests failed ({{ percent }}%).',
})

const p95Regression = definePreset({
  entry: {
    type: 'traces/p95_latency_regression',
    title: 'p95 latency has regressed',
    description: "An operation's slowest requests take much longer than they did in the hours before.",
    remediation:
      'Put a slow trace beside an earlier one and find the span that grew. Check for a deploy, a changed query ' +
      'plan, lock waits or a saturated dependency at the time it began.',
    docs_url: null,
    default_severity: 'WARN',
    categories: ['PERFORMANCE'],
  },
  params: {
    table: table('otel_traces'),
    factor: v.optional(v.pipe(v.number(), v.minValue(1)), 1.5),
    min_increase_ms: amount(50),
    min_spans: amount(50),
    baseline: seconds('6h'),
  },
  // The baseline is the median of the earlier windows' p95s. One p95 over all of them would take a regression for
  // normal after a twentieth of the baseline; this takes half.
  query: () => `
    SELECT
      service,
      operation,
      round(maxIf(p95, age = 0), 1) AS p95_ms,
      round(quantileExactLowIf(0.5)(p95, age > 0), 1) AS baseline_ms,
      sumIf(counted, age = 0) AS spans
    FROM (
      SELECT
        ServiceName AS service,
        SpanName AS operation,
        intDiv(toUInt32({until:DateTime}) - 1 - toUInt32(Timestamp), {seconds:UInt32}) AS age,
        quantileTDigest(0.95)(Duration) / 1e6 AS p95,
        count() AS counted
      FROM {table:Identifier}
      WHERE Timestamp >= {since:DateTime} - {baseline:UInt32} AND Timestamp < {until:DateTime}
        AND SpanKind IN ('Server', 'Consumer', 'SPAN_KIND_SERVER', 'SPAN_KIND_CONSUMER')
      GROUP BY service, operation, age
    )
    GROUP BY service, operation
    HAVING spans >= {min_spans:Float64} AND sumIf(counted, age > 0) >= greatest({min_spans:Float64}, 1)
      AND p95_ms >= baseline_ms * {factor:Float64} AND p95_ms - baseline_ms >= {min_increase_ms:Float64}
    ORDER BY p95_ms DESC, service, operation`,
  requires,
  fingerprint: ['service', 'operation'],
  title: '{{ service }} {{ operation }} has become slower',
  detail: 'p95 is {{ p95_ms }} ms over {{ spans }} spans, against {{ baseline_ms }} ms before.',
})

export const CLICKHOUSE_PRESETS: readonly AnyPreset[] = [http5xxSpike, p95Regression]
