/** What people are told of an end where nobody said that the issue recovered, in place of "Resolved". */
export const UNCONFIRMED_ENDS = { expiry: 'No longer reported', absence: 'No longer found' } as const
export type UnconfirmedEnd = keyof typeof UNCONFIRMED_ENDS

/** The reason of an absence that its producer did not explain. */
export const LEFT_OUT_OF_SNAPSHOT = 'absent from the latest snapshot'
