/** Turns Alertmanager's free-form names into names that a document allows, each used once. */
export class Names {
  private readonly taken = new Set<string>()
  private readonly counts = new Map<string, number>()

  claim(wanted: string): string {
    const allowed = wanted.replace(/[^\w.-]+/g, '-').replace(/^[_.-]+|-+$/g, '')
    const stem = allowed.slice(0, 58) || 'unnamed'
    let count = this.counts.get(stem) ?? 1
    let name = stem
    while (this.taken.has(name)) name = `${stem}-${++count}`
    this.counts.set(stem, count)
    this.taken.add(name)
    return name
  }
}
