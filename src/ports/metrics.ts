/** No metric is labelled with a project or destination name: `/metrics` needs no token. */
export const METRICS = {
  advisor_findings_total: { type: 'counter', labels: ['effect'], help: 'Findings received, by what came of them' },
  advisor_requests_refused_total: { type: 'counter', labels: ['status'], help: 'HTTP requests answered with an error' },
  advisor_write_seconds: { type: 'histogram', labels: [], help: 'Time to commit one batch of reports and actions' },
  advisor_delivery_attempts_total: {
    type: 'counter',
    labels: ['kind', 'outcome'],
    help: 'Attempts, by how they ended',
  },
  advisor_delivery_lag_seconds: { type: 'histogram', labels: ['kind'], help: 'Time from an event to its delivery' },
  advisor_deliveries: { type: 'gauge', labels: ['status'], help: 'Deliveries that are pending or dead' },
  advisor_oldest_pending_delivery_seconds: { type: 'gauge', labels: [], help: 'Age of the oldest pending delivery' },
  advisor_issues: { type: 'gauge', labels: ['state', 'severity'], help: 'Stored issues' },
  advisor_database_up: { type: 'gauge', labels: [], help: 'Whether the database answered this scrape' },
  advisor_job_failures_total: { type: 'counter', labels: ['job'], help: 'Background job runs that failed' },
  alertmanager_build_info: { type: 'gauge', labels: ['version'], help: 'The Alertmanager whose API is served' },
} as const

export type MetricName = keyof typeof METRICS

export interface Metrics {
  /** Adds to a counter, sets a gauge or observes in a histogram. */
  record(name: MetricName, value: number, labels?: Record<string, string>): void
  /** In Prometheus's text format. */
  render(): Promise<string>
}
