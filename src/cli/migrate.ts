import type { Command } from 'commander'
import { rootCause } from '../store/faults.ts'
import { listMigrations } from '../store/migrations.ts'
import { EXIT } from './failure.ts'
import { print } from './terminal.ts'

export function addMigrateCommand(program: Command): void {
  program
    .command('migrate')
    .description("create or upgrade the gateway's tables, without serving")
    .argument('[postgres-url]', 'a direct connection, not Hyperdrive (default: DATABASE_URL)')
    .action(async (given: string | undefined, _options: unknown, command: Command) => {
      const url = (given ?? process.env.DATABASE_URL)?.trim()
      if (!url) {
        const message = 'error: give a Postgres URL, or set DATABASE_URL. The embedded database migrates itself.'
        return command.error(message, { exitCode: EXIT.usage })
      }
      const applied = await migrateAt(url)
      for (const tag of applied) print(`Applied ${tag}`)
      print('The database is up to date.')
    })
}

/** Returns the tags of the migrations that were missing. */
async function migrateAt(url: string): Promise<string[]> {
  const [{ connect }, { migrate }, { throughPooler }] = await Promise.all([
    import('../runtime/connect.ts'),
    import('../runtime/node/migrate.ts'),
    import('../runtime/node/pooler.ts'),
  ])
  const sql = connect(url, throughPooler)
  try {
    const before = await listMigrations({ sql })
    await migrate(sql)
    return (await listMigrations({ sql })).filter((tag) => !before.includes(tag))
  } catch (error) {
    throw new Error(`cannot migrate the database: ${(error as Error).message || rootCause(error).code}`)
  } finally {
    await sql.end({ timeout: 5 })
  }
}
