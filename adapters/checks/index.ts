import type { CheckAdapter } from './check.ts'
import { indexAdvisorCheck } from './index-advisor/check.ts'
import { postgresCheck } from './postgres/check.ts'

export const checkAdapters: readonly CheckAdapter[] = [postgresCheck, indexAdvisorCheck]
