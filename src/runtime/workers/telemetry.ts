import { METRICS, type MetricName, type Metrics } from '../../ports/metrics.ts'
import type { Log } from '../../ports/ports.ts'

const LEVELS = ['debug', 'info', 'warn', 'error'] as const

/** The same JSON lines as on Node. */
export function createConsoleLog(lowest: keyof Log): Log {
  const at =
    (level: keyof Log): Log[keyof Log] =>
    (fields, msg) => {
      if (LEVELS.indexOf(level) < LEVELS.indexOf(lowest)) return
      console[level](JSON.stringify({ level, time: new Date().toISOString(), ...fields, msg }))
    }
  return { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') }
}

/**
 * Only the gauges, which a scrape reads from the database. Each scrape reaches any one of many short-lived isolates,
 * so a counter kept in memory would be noise.
 */
export function createGauges(): Metrics {
  const gauges = new Map<MetricName, Map<string, number>>()
  return {
    record(name, value, labels = {}) {
      if (METRICS[name].type !== 'gauge') return
      const pairs = Object.entries(labels).map(([label, text]) => `${label}=${JSON.stringify(text)}`)
      const series = pairs.length > 0 ? `${name}{${pairs.join(',')}}` : name
      gauges.set(name, (gauges.get(name) ?? new Map()).set(series, value))
    },
    async render() {
      const lines = [...gauges].flatMap(([name, values]) => [
        `# HELP ${name} ${METRICS[name].help}`,
        `# TYPE ${name} gauge`,
        ...[...values].map(([series, value]) => `${series} ${value}`),
      ])
      return `${lines.join('\n')}\n`
    },
  }
}
