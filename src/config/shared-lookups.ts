/**
 * Look-ups by key, of which those that arrive while a query is under way share the next. A fleet's senders each come
 * too seldom for any cache, and would otherwise cost a query apiece.
 */
export class SharedLookups<Row> {
  private next: { keys: Set<string>; rows: Promise<Map<string, Row>> } | undefined
  private underWay: Promise<unknown> = Promise.resolve()

  constructor(
    private readonly read: (keys: string[]) => Promise<readonly Row[]>,
    private readonly keyOf: (row: Row) => string,
  ) {}

  /** The row is read after this call, so it is never older than that. */
  async get(key: string): Promise<Row | undefined> {
    if (!this.next) {
      const keys = new Set<string>()
      const rows = this.underWay.then(async () => {
        // Requests that have arrived together are read in one turn of the event loop.
        await new Promise((resolve) => setImmediate(resolve))
        this.next = undefined
        return new Map((await this.read([...keys])).map((row) => [this.keyOf(row), row]))
      })
      this.next = { keys, rows }
      this.underWay = rows.catch(() => {})
    }
    this.next.keys.add(key)
    return (await this.next.rows).get(key)
  }
}
