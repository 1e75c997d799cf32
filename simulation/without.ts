/** A change to the gateway's source, made only in the simulation's own bundle. */
export interface Patch {
  file: string
  find: string
  put: string
}

/** For each rule, what takes it away. The simulation must then fail, or it is not testing that rule. */
export const WITHOUT: Record<string, Patch[]> = {}
