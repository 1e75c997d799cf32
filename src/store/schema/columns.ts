import { bigint, customType, pgSchema } from 'drizzle-orm/pg-core'

/** A schema of our own, so the gateway can share a database and stays out of APIs generated from `public`. */
export const advisor = pgSchema('advisor')

/** Text that is compared as bytes: fast in an index, and untouched by upgrades of the locale library. */
export const key = customType<{ data: string }>({ dataType: () => 'text collate "C"' })

/** An issue id: 32 hex digits outside, 16 bytes inside. */
export const hash128 = customType<{ data: string; driverData: string }>({
  dataType: () => 'uuid',
  fromDriver: (value) => value.replaceAll('-', ''),
})

/** Also for times, which are epoch milliseconds from the injected clock and never the database's own. */
export function int8(name: string) {
  return bigint(name, { mode: 'number' })
}
