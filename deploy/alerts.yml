# Alerts about the gateway, for Prometheus or vmalert, with its /metrics scraped as job="advisor".
# Send them by a road that does not pass through the gateway.
groups:
  - name: advisor-gateway
    rules:
      - alert: AdvisorDown
        expr: absent(up{job="advisor"} == 1)
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: No gateway answers, so nobody is being paged

      - alert: AdvisorReplicaDown
        expr: up{job="advisor"} == 0 and on (job) up{job="advisor"} == 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} does not answer; other replicas do"

      - alert: AdvisorDatabaseDown
        expr: advisor_database_up == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} cannot reach its database, and refuses reports"

      # Every replica reads these gauges from the one database, so `max` makes one alert of them.
      - alert: AdvisorDeliveriesStuck
        expr: max by (job) (advisor_oldest_pending_delivery_seconds and on (job, instance) advisor_database_up == 1) > 900
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: A delivery has waited for over 15 minutes; see `advisor deliveries`

      - alert: AdvisorDeadLetters
        expr: delta(max by (job) (advisor_deliveries{status="dead"})[1h:1m]) > 0
        labels: { severity: warning }
        annotations:
          summary: Deliveries were given up in the last hour; mend the destination and replay them

      - alert: AdvisorRequestsFailing
        expr: sum by (job) (rate(advisor_requests_refused_total{status=~"5.."}[5m])) > 0
        for: 10m
        labels: { severity: critical }
        annotations:
          summary: The gateway keeps answering 5xx, and most senders do not retry

      - alert: AdvisorFindingsRejected
        expr: sum by (job) (rate(advisor_findings_total{effect="rejected"}[15m])) > 0
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: A sender keeps posting what cannot be read; see `advisor rejects`

      # The metric's own `job` label is renamed by the scrape.
      - alert: AdvisorJobFailing
        expr: sum by (job, exported_job) (rate(advisor_job_failures_total[5m])) > 0
        for: 10m
        labels: { severity: critical }
        annotations:
          summary: "The {{ $labels.exported_job }} job keeps failing; the log has the cause"

      - alert: AdvisorWritesSlow
        expr: histogram_quantile(0.9, sum by (job, le) (rate(advisor_write_seconds_bucket[5m]))) > 2.5
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: One commit in ten takes over 2.5 seconds
