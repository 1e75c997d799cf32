// What `load` bundles with a copy of the gateway. One process can hold several, each changed in its own way.
export { inMemory, onDatabase } from './gateway.ts'
export { play } from './play.ts'
