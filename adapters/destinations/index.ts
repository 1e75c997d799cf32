import type { DestinationAdapter } from './destination.ts'

export const destinationAdapters: readonly DestinationAdapter[] = []
