import type { CheckAdapter } from './check.ts'

export const checkAdapters: readonly CheckAdapter[] = []
