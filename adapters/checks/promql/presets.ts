import * as v from 'valibot'
import { type AnyPreset, amount, definePreset, ratio, seconds } from '../query.ts'

// For the metrics of node_exporter and postgres_exporter. Aggregations use `without`, so that labels such as `cluster`
// survive and two hosts of one name stay apart.

/** Label matchers that narrow every metric of the query, such as `job="node"`. */
const selector = v.optional(
  v.pipe(
    v.string(),
    v.transform((text) => text.trim().replace(/^\{(.*)\}$/s, '$1')),
    v.regex(
      /^(\s*[A-Za-z_]\w*\s*(=~|!~|!=|=)\s*("([^"\\]|\\.)*"|'([^'\\]|\\.)*')\s*(,|$))*$/,
      'must be label matchers, such as job="node", env=~"prod|stage"',
    ),
  ),
  '',
)

function series(metric: string, ...matchers: string[]): string {
  return `${metric}{${matchers.filter(Boolean).join(',')}}`
}

const PERCENT = '{{ value | times: 100 | round }}%'

const cpuHot = definePreset({
  entry: {
    type: 'metrics/cpu_hot',
    title: 'CPU is running hot',
    description: "A host's processors have been nearly always busy, so work queues up and latency grows.",
    remediation:
      'Find the busiest processes on the host, and see whether a deploy or a batch job started the rise. ' +
      'On a database host, look for the slowest frequent queries. If the load is real, add capacity.',
    docs_url: null,
    default_severity: 'WARN',
    categories: ['PERFORMANCE'],
  },
  params: { selector, threshold: ratio(0.9), window: seconds('10m') },
  query({ selector, threshold, window }) {
    const time = (modes: string): string =>
      `sum without (cpu, mode) (rate(${series('node_cpu_seconds_total', modes, selector)}[${window}s]))`
    // A share of all time, since the idle rate alone reads low on a host that is younger than the window.
    return `1 - ${time('mode=~"idle|iowait"')} / ${time('')} > ${threshold}`
  },
  requires: ({ selector }) => `count(${series('node_cpu_seconds_total', selector)})`,
  title: 'CPU is running hot on {{ instance }}',
  detail: `The processors are ${PERCENT} busy.`,
})

const memoryLow = definePreset({
  entry: {
    type: 'metrics/memory_low',
    title: 'Memory is running out',
    description: 'Little memory is left even counting caches, so the kernel may soon swap or kill a process.',
    remediation:
      'Find the process whose resident memory is largest or keeps growing. Restart it if it leaks, lower its ' +
      'cache or connection limits, or move to a larger host.',
    docs_url: null,
    default_severity: 'WARN',
    categories: ['PERFORMANCE'],
  },
  params: { selector, threshold: ratio(0.9), window: seconds('5m') },
  query: ({ selector, threshold, window }) =>
    `1 - max_over_time(${series('node_memory_MemAvailable_bytes', selector)}[${window}s])` +
    ` / ${series('node_memory_MemTotal_bytes', selector)} > ${threshold}`,
  requires: ({ selector }) => `count(${series('node_memory_MemAvailable_bytes', selector)})`,
  title: 'Memory is running out on {{ instance }}',
  detail: `${PERCENT} of memory is in use.`,
})

const diskFilling = definePreset({
  entry: {
    type: 'metrics/disk_filling',
    title: 'A disk is filling up',
    description: 'A file system is almost full, or will be soon at its recent rate. Writes fail when it is.',
    remediation:
      'Find what is growing: logs, temporary files, backups, or WAL held back by an unused replication slot. ' +
      'Delete or move it, or grow the volume. Never delete WAL files by hand.',
    docs_url: null,
    default_severity: 'ERROR',
    categories: ['AVAILABILITY'],
  },
  params: { selector, threshold: ratio(0.8), full: ratio(0.95), window: seconds('6h'), horizon: seconds('24h') },
  query({ selector, threshold, full, window, horizon }) {
    const disk = (metric: string): string =>
      series(`node_filesystem_${metric}`, 'fstype!~"tmpfs|ramfs|overlay|squashfs"', selector)
    const used = `1 - ${disk('avail_bytes')} / ${disk('size_bytes')}`
    const runsOut = `predict_linear(${disk('avail_bytes')}[${window}s], ${horizon}) < 0`
    return `(${used} > ${full} or (${used} > ${threshold} and ${runsOut})) unless ${disk('readonly')} == 1`
  },
  requires: ({ selector }) => `count(${series('node_filesystem_avail_bytes', selector)})`,
  title: '{{ mountpoint }} is filling up on {{ instance }}',
  detail: `The file system is ${PERCENT} full.`,
})

const targetDown = definePreset({
  entry: {
    type: 'metrics/target_down',
    title: 'A scrape target is down',
    description: 'Every recent scrape of a target failed. Its other metrics are missing, so their alerts cannot fire.',
    remediation:
      "Read the last error on the scraper's targets page. Check that the process is running and that the scraper " +
      'can reach its port. If the target is gone for good, take it out of the scrape configuration.',
    docs_url: null,
    default_severity: 'ERROR',
    categories: ['AVAILABILITY'],
  },
  params: { selector, window: seconds('3m') },
  // The second half spares a target that is new, and may still be starting.
  query: ({ selector, window }) =>
    `max_over_time(${series('up', selector)}[${window}s]) == 0` +
    ` and count_over_time(${series('up', selector)}[1h] offset ${window}s)`,
  requires: ({ selector }) => `count(${series('up', selector)})`,
  title: '{{ instance }} is down',
  detail: 'The job {{ job }} cannot scrape {{ instance }}.',
})

const postgresConnections = definePreset({
  entry: {
    type: 'metrics/postgres_connections',
    title: 'Postgres is running out of connections',
    description: 'Most of max_connections are taken. When all are, new clients are refused.',
    remediation:
      'Group pg_stat_activity by application and state to see who holds them. End sessions that are idle in a ' +
      "transaction, shrink the clients' pools, or put a pooler in front before raising max_connections.",
    docs_url: null,
    default_severity: 'WARN',
    categories: ['AVAILABILITY'],
  },
  params: { selector, threshold: ratio(0.8), window: seconds('5m') },
  // Versions of the exporter differ in which of these two metrics have a `server` label.
  query: ({ selector, threshold, window }) =>
    `sum without (datid, datname, server) (avg_over_time(${series('pg_stat_database_numbackends', selector)}[${window}s]))` +
    ` / sum without (server) (${series('pg_settings_max_connections', selector)}) > ${threshold}`,
  requires: ({ selector }) => `count(${series('pg_settings_max_connections', selector)})`,
  title: 'Postgres on {{ instance }} is running out of connections',
  detail: `${PERCENT} of max_connections are in use.`,
})

// Older versions of the exporter leave out the unit.
const LAG_METRICS = ['pg_replication_lag_seconds', 'pg_replication_lag']

const replicationLag = definePreset({
  entry: {
    type: 'metrics/postgres_replication_lag',
    title: 'A Postgres replica is falling behind',
    description: 'Reads from the replica are stale, and a failover to it would take longer or lose writes.',
    remediation:
      'Compare the sent, flushed and replayed positions in pg_stat_replication on the primary. If only replay is ' +
      "behind, look for long queries or a slow disk on the replica; otherwise check the network and the primary's writes.",
    docs_url: null,
    default_severity: 'WARN',
    categories: ['AVAILABILITY'],
  },
  params: { selector, threshold: amount(60), window: seconds('5m') },
  query: ({ selector, threshold, window }) =>
    LAG_METRICS.map((metric) => `min_over_time(${series(metric, selector)}[${window}s]) > ${threshold}`).join(' or '),
  requires: ({ selector }) => `count(${LAG_METRICS.map((metric) => series(metric, selector)).join(' or ')})`,
  title: 'The Postgres replica {{ instance }} is falling behind',
  detail: 'It is at least {{ value | round }} seconds behind.',
})

export const PROMQL_PRESETS: readonly AnyPreset[] = [
  cpuHot,
  memoryLow,
  diskFilling,
  targetDown,
  postgresConnections,
  replicationLag,
]
