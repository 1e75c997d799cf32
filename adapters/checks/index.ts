import type { CheckAdapter } from './check.ts'
import { clickhouseCheck } from './clickhouse/check.ts'
import { indexAdvisorCheck } from './index-advisor/check.ts'
import { postgresCheck } from './postgres/check.ts'
import { promqlCheck } from './promql/check.ts'

export const checkAdapters: readonly CheckAdapter[] = [
  promqlCheck,
  clickhouseCheck,
  { ...postgresCheck, sourceKind: 'splinter' },
  indexAdvisorCheck,
]
