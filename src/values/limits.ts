export const MAX_BODY_BYTES = 16 * 1024 * 1024
export const MAX_DOCUMENT_BYTES = 1024 * 1024
export const MAX_ITEMS = 50_000
export const MAX_NESTING = 64
export const MAX_FINGERPRINT_BYTES = 16 * 1024
export const MAX_TYPE_BYTES = 1024
export const MAX_PAGE = 1000

// Display text past these lengths is cut and marked, never refused.
export const MAX_TITLE_CHARS = 8192
export const MAX_DETAIL_CHARS = 65_536

/** How much is read from the database, or sent to it, at a time. One row that is larger goes alone. */
export const PORTION_BYTES = 4 * 1024 * 1024
