import { getHeapStatistics, setFlagsFromString } from 'node:v8'

/**
 * A report lives until its commit, which V8 mistakes for a long life: it starts to allocate reports in the old
 * generation, and lets that grow fourfold before collecting. Without these flags the process is up to 100 MB larger.
 */
export function tuneHeap(): void {
  setFlagsFromString('--no-allocation-site-pretenuring')
  setFlagsFromString('--heap-growing-percent=50')
  // It would collect the young generation at four fifths full, which more reports outlive.
  setFlagsFromString('--no-minor-gc-task')
}

/** Compiled, these take up to a third of the heap. A fixed amount would be too much for a small one, or too little for a fleet. */
export function catalogBytes(): number {
  return getHeapStatistics().heap_size_limit / 32
}
