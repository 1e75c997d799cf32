import { Counter, collectDefaultMetrics, Gauge, Histogram, Registry } from 'prom-client'
import { METRICS, type Metrics } from '../../ports/metrics.ts'

const SECONDS = [0.005, 0.025, 0.1, 0.5, 2.5, 10, 60, 600]

export function createMetrics({ ofProcess }: { ofProcess: boolean }): Metrics {
  const registry = new Registry()
  if (ofProcess) collectDefaultMetrics({ register: registry })
  const recorders = new Map<string, (labels: Record<string, string>, value: number) => void>()
  for (const [name, { type, help, labels }] of Object.entries(METRICS)) {
    const options = { name, help, labelNames: labels as readonly string[], registers: [registry] }
    if (type === 'counter') {
      const counter = new Counter(options)
      recorders.set(name, (given, value) => counter.inc(given, value))
    } else if (type === 'gauge') {
      const gauge = new Gauge(options)
      recorders.set(name, (given, value) => gauge.set(given, value))
    } else {
      const histogram = new Histogram({ ...options, buckets: SECONDS })
      recorders.set(name, (given, value) => histogram.observe(given, value))
    }
  }
  return {
    record: (name, value, labels = {}) => recorders.get(name)?.(labels, value),
    render: () => registry.metrics(),
  }
}
