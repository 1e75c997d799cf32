import { setFlagsFromString } from 'node:v8'

/**
 * A report lives until its commit, which V8 mistakes for a long life: it starts to allocate reports in the old
 * generation, and lets that grow fourfold before collecting. Without these flags the process is up to 100 MB larger.
 */
export function tuneHeap(): void {
  setFlagsFromString('--no-allocation-site-pretenuring')
  setFlagsFromString('--heap-growing-percent=50')
}
