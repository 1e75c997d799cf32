import { expect, onTestFinished, test } from 'vitest'
import { connect } from '../../src/runtime/connect.ts'
import { migrate } from '../../src/runtime/node/migrate.ts'
import { FIRST, folderOf, SECOND } from '../runtime/migration-folder.ts'
import { startPostgres } from '../support/programs.ts'

test('a migration, and the wait for one, outlast the query timeout', async () => {
  const postgres = await startPostgres()
  const hasty = connect(`${postgres.url}?query_timeout=1`)
  onTestFinished(() => hasty.end().then(postgres.stop))
  const folder = folderOf(FIRST, 'select pg_sleep(2)', SECOND)
  await Promise.all([migrate(hasty, folder), migrate(hasty, folder)])
  expect(await hasty`select n from advisor.t`).toEqual([{ n: 1 }])
})
