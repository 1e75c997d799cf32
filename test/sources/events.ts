/** One event from each sender, written from its documentation. */
export const EVENTS = {
  'logflare-drain': {
    id: '6a1f0c2e-0000-4000-8000-000000000001',
    timestamp: 1767225600123456,
    event_message: 'process 4711: deadlock detected in søk',
    metadata: { parsed: { error_severity: 'ERROR' } },
  },
  hyperdx: { eventId: '9f2c', state: 'ALERT', title: 'Søk errors', body: '41 lines', endTime: '1767225600000' },
  splinter: {
    name: 'no_primary_key',
    title: 'No Primary Key',
    level: 'INFO',
    facing: 'EXTERNAL',
    categories: ['PERFORMANCE'],
    description: 'Finds tables with no primary key.',
    detail: 'Table "søk" has none',
    remediation: null,
    metadata: { schema: 'public', name: 'søk' },
    cache_key: 'no_primary_key_public_søk',
  },
  pagerduty: {
    event_action: 'trigger',
    dedup_key: 'db1-disk',
    payload: { summary: 'Disk of søk is full', source: 'db1', severity: 'critical', custom_details: { used: 0.99 } },
    links: [{ href: 'https://example.com/disk' }],
  },
  cloudevents: {
    specversion: '1.0',
    id: 'e1',
    source: '/billing',
    type: 'job.failed',
    subject: 'søk nightly',
    data: { severity: 'critical' },
  },
  supabase: { type: 'INSERT', schema: 'public', table: 'failed_jobs', record: { id: 7, job: 'søk' }, old_record: null },
  github: {
    action: 'completed',
    repository: { id: 1, full_name: 'acme/shop' },
    workflow_run: {
      workflow_id: 5,
      name: 'Søk',
      head_branch: 'main',
      head_repository: { id: 1 },
      conclusion: 'failure',
      run_attempt: 1,
      created_at: '2026-12-21T05:00:00Z',
    },
  },
  sentry: {
    action: 'triggered',
    data: { event: { issue_id: '42', title: 'TypeError in søk', level: 'error', tags: [['environment', 'prod']] } },
  },
  'uptime-kuma': {
    msg: '[Søk] down',
    monitor: { id: 4, name: 'Søk', type: 'http', url: 'https://me:hunter2@shop.example' },
    heartbeat: { monitorID: 4, status: 0, time: '2026-01-01 00:00:00.123', msg: 'timeout' },
  },
}
