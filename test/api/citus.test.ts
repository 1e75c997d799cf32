import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { migrate, migrateAndDistribute } from '../../src/runtime/node/migrate.ts'
import { isDistributed } from '../../src/store/citus.ts'
import { listMigrations } from '../../src/store/migrations.ts'
import { everyRow, exportedText, restoreBytes } from '../support/backup.ts'
import { openEmptyDatabase } from '../support/database.ts'
import { TestGateway } from '../support/gateway.ts'

const onCitus = Boolean(process.env.TEST_CITUS_URL)

// Each is declared only where it applies, since CI counts a skipped test as a failure.
if (!onCitus)
  test('without Citus, distributing says so and changes nothing', async () => {
    const { sql, close } = await openEmptyDatabase()
    onTestFinished(close)
    await expect(migrateAndDistribute(sql)).rejects.toThrow('does not have Citus')
    expect(await listMigrations({ sql })).toEqual([])
  })

if (onCitus)
  test('a filled database is distributed whole, and stays so through a restore and a migration', async () => {
    const t = new TestGateway()
    t.database = await openEmptyDatabase()
    const { sql } = t.database
    const folder = mkdtempSync(join(tmpdir(), 'advisor-test-'))
    onTestFinished(async () => {
      await t.close()
      await t.database.close()
      rmSync(folder, { recursive: true })
    })
    const leftLocal = async () =>
      (
        await sql`select tablename from pg_tables where schemaname = 'advisor'
        except select relname from pg_dist_partition join pg_class c on c.oid = logicalrelid order by 1`
      ).map(({ tablename }) => tablename)

    await migrate(sql)
    await t.open()
    await t.configure()
    const token = await t.token(['admin'])
    await t.report({ severity: 'ERROR' })
    const before = await everyRow(sql)
    await migrateAndDistribute(sql)
    await migrateAndDistribute(sql)
    expect(await leftLocal()).toEqual(['ended_sessions', 'uptime'])
    expect(await everyRow(sql)).toEqual(before)

    const backup = await exportedText(sql)
    await sql`truncate advisor.projects, advisor.issues, advisor.liveness, advisor.events, advisor.deliveries, advisor.delivery_issues cascade`
    await restoreBytes(sql, backup)
    expect(await isDistributed({ sql })).toBe(true)
    expect(await everyRow(sql)).toEqual(before)

    await t.restart()
    await t.ok(
      'POST',
      '/ingest/default/native',
      { type: 'test/disk', fingerprint: 'db-01', state: 'resolved' },
      { token },
    )
    await t.settle()
    expect(t.paged).toEqual(['trigger', 'resolve'])

    cpSync(new URL('../../drizzle', import.meta.url), folder, { recursive: true })
    const journal = JSON.parse(readFileSync(join(folder, 'meta/_journal.json'), 'utf8'))
    writeFileSync(
      join(folder, 'meta/_journal.json'),
      JSON.stringify({ entries: [...journal.entries, { tag: '9999_later' }] }),
    )
    const later = [
      'create table advisor.later (project_ref text collate "C" primary key)',
      'alter table advisor.later add constraint owned foreign key (project_ref) references advisor.projects on delete cascade',
      'alter table advisor.issues add column later int',
      'create index later_issues on advisor.issues (project_ref, later)',
      'insert into advisor.later select ref from advisor.projects',
    ]
    writeFileSync(join(folder, '9999_later.sql'), later.join('--> statement-breakpoint'))
    await migrate(sql, folder)
    expect(await leftLocal()).toEqual(['ended_sessions', 'uptime'])
    expect([...(await sql`select project_ref from advisor.later`)]).toEqual([{ project_ref: 'default' }])
  })
