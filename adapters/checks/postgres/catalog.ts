import { type DescribedLint, readLint } from './lint.ts'
import { LINT_FILES } from './lints/index.ts'

export const LINTS: readonly DescribedLint[] = LINT_FILES.map(readLint)
