/** Keeps what was used last, up to a number of bytes. The newest entry stays, however large it is. */
export class SizedCache<T> {
  /** In the order of their last use. */
  private readonly entries = new Map<string, { value: T; bytes: number }>()
  private bytes = 0

  constructor(
    private readonly mostBytes: number,
    private readonly onEvicted: (key: string) => void = () => {},
  ) {}

  get(key: string): T | undefined {
    const entry = this.entries.get(key)
    if (!entry) return undefined
    this.entries.delete(key)
    this.entries.set(key, entry)
    return entry.value
  }

  set(key: string, value: T, bytes: number): void {
    this.drop(key)
    this.entries.set(key, { value, bytes })
    this.bytes += bytes
    for (const oldest of this.entries.keys()) {
      if (this.bytes <= this.mostBytes || oldest === key) return
      this.drop(oldest)
      this.onEvicted(oldest)
    }
  }

  private drop(key: string): void {
    this.bytes -= this.entries.get(key)?.bytes ?? 0
    this.entries.delete(key)
  }
}
