/** A request body, whole and decompressed, with what came with it. */
export interface Payload {
  bytes: Uint8Array
  /** Takes the name in lower case. */
  header(name: string): string | undefined
  /** In lower case. */
  headerNames?(): string[]
  query(name: string): string | undefined
}
