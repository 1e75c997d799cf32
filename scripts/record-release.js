// Writes test/fixtures/stored-data/<version>.*: the data and migration hashes that later versions are held to.

import { spawnSync } from 'node:child_process'

const vitest = ['node_modules/vitest/vitest.mjs', 'run', '--project', 'unit', 'test/api/stored-data.test.ts']
// On the embedded database, whose Postgres major is part of the record.
const env = { ...process.env, RECORD_RELEASE: '1', TEST_DATABASE_URL: '' }
process.exitCode = spawnSync(process.execPath, vitest, { env, stdio: 'inherit' }).status ?? 1
