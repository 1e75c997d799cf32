/** Hands one message to an SMTP server, under the egress guard. */
export type Smtp = (message: never) => Promise<unknown>
