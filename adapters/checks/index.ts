import type { CheckAdapter } from './check.ts'
import { indexAdvisorCheck } from './index-advisor/check.ts'

export const checkAdapters: readonly CheckAdapter[] = [indexAdvisorCheck]
