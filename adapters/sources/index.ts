import type { SourceAdapter } from './source.ts'

export const sourceAdapters: readonly SourceAdapter[] = []
