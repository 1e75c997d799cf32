const UNITS = ['B', 'kB', 'MB', 'GB', 'TB']

/** Bytes in a size such as `500MB`. Units are powers of 1,024, as in Postgres. */
export function parseSize(input: string | number): number {
  const [, amount, prefix = ''] =
    /^(\d{1,15}(?:\.\d{1,6})?) ?(?:([kmgt])(?:i?b)?|b)?$/i.exec(String(input).trim()) ?? []
  if (amount === undefined) throw new Error('must be a size, such as 500MB or 2GB')
  return Math.floor(
    Number(amount) * 1024 ** UNITS.findIndex((unit) => unit.toLowerCase() === `${prefix.toLowerCase()}b`),
  )
}

export function formatSize(bytes: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), UNITS.length - 1)
  return `${Number((bytes / 1024 ** power).toFixed(1))} ${UNITS[power]}`
}
