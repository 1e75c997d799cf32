/** What people are told of an end where nobody said that the issue recovered, in place of "Resolved". */
export const UNCONFIRMED_ENDS = { expiry: 'No longer reported', absence: 'No longer found' } as const
export type UnconfirmedEnd = keyof typeof UNCONFIRMED_ENDS
