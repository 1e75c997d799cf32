import { spawnSync } from 'node:child_process'
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { parse as parseCsv } from 'csv-parse/sync'
import { afterAll, describe, expect, it } from 'vitest'
import { migrate } from '../../src/runtime/node/migrate.ts'
import { DAY } from '../../src/values/duration.ts'
import { P, useGateway } from '../support/gateway.ts'
import { waitFor } from '../support/programs.ts'
import { ADVISOR } from '../support/serve.ts'
import { useLintDatabase } from './lints/database.ts'

const db = useLintDatabase()

const row = (key = `'k'`, detail = `'d'`) =>
  `select 'mine' as name, 'Mine' as title, 'WARN' as level, 'EXTERNAL' as facing, array['SECURITY'] as categories,
    'why' as description, ${detail} as detail, null as remediation, null::jsonb as metadata, ${key} as cache_key`
const own = async (sql: string, options = {}) =>
  (await db.lint({ only: [], lints: [{ name: 'mine', sql }], ...options }))[0]
const keys = async (options: object) => (await db.lint(options)).flatMap(({ rows }) => rows.map((row) => row.cache_key))

describe('a run', () => {
  it('passes over what plain Postgres lacks, and finds no fault with the speed of our own schema', async () => {
    await db.run('drop table notes; drop schema auth, storage, pgmq cascade')
    await migrate(db.admin)
    const results = await db.lint({ anon_role: 'nobody', authenticated_role: 'no one' })
    const having = (outcome: string) => results.filter((result) => result.outcome === outcome)
    expect([having('complete').length, having('not_applicable').length]).toEqual([results.length - 13, 13])
    const rows = results.flatMap((result) => result.rows)
    expect(rows.filter((row) => row.categories.includes('PERFORMANCE')).map((row) => row.detail)).toEqual([])
  })

  it('fails only the lints that are locked out, too slow or blind', async () => {
    await db.run(`create table bare (); create sequence s; grant select on s to linter;
      grant usage on schema storage to linter; grant select on storage.buckets to linter;
      alter table storage.buckets enable row level security`)
    const holder = await db.connect('postgres').reserve()
    await holder.unsafe('begin; drop sequence s')
    const results = await db.lint({
      only: ['no_primary_key', 'public_bucket_allows_listing', 'sequence_near_exhaustion'],
      lock_timeout: '50ms',
    })
    expect(results).toMatchObject([
      { outcome: 'complete', rows: [{ cache_key: 'no_primary_key_public_bare' }] },
      { outcome: 'failed', reason: expect.stringContaining('row-level security') },
      { outcome: 'failed', reason: expect.stringContaining('lock timeout') },
    ])
    const slow = await own(`${row()} from pg_sleep(20)`, { statement_timeout: '1s' })
    expect(slow).toMatchObject({ outcome: 'failed', reason: expect.stringContaining('statement timeout') })
  })

  it('merges rows that share a key, and is partial past the row cap', async () => {
    await db.run('create schema public_a; create table a_b (); create table public_a.b (); create table c ()')
    const [{ rows }] = await db.lint({ only: 'no_primary_key' })
    expect(rows.map((row) => row.cache_key)).toEqual(['no_primary_key_public_a_b', 'no_primary_key_public_c'])
    expect(rows[0].metadata?.objects).toMatchObject([{ name: 'a_b' }, { name: 'b' }])
    expect(await db.lint({ only: 'no_primary_key' }, { maxRows: 2 })).toMatchObject([{ outcome: 'partial' }])
  })

  it('takes the exposed schemas from the option, the setting, the authenticator or else public', async () => {
    await db.run(`create table t (); create table private.t (); create table auth.t ();
      grant usage on schema private, auth to anon; grant select on t, private.t, auth.t to anon`)
    async function exposed(change: string, options = {}) {
      await db.run(change)
      await db.disconnect()
      db.admin = db.connect('postgres')
      return (await keys({ only: 'rls_disabled_in_public', ...options })).map((key) => key.split('_').at(-2))
    }
    expect(await exposed('')).toEqual(['public'])
    const stored = `create role authenticator; alter role authenticator set pgrst.db_schemas = 'auth, private , public'`
    expect(await exposed(stored)).toEqual(['private', 'public'])
    expect(await exposed('', { include_schemas: 'auth', skip_schemas: 'public' })).toEqual(['auth', 'private'])
    expect(await exposed(`alter database ${db.name} set pgrst.db_schemas = 'private'`)).toEqual(['private'])
    expect(await exposed(`alter database ${db.name} set pgrst.db_schemas = ''`)).toEqual([])
    expect(await exposed('drop role authenticator', { exposed_schemas: 'public' })).toEqual(['public'])
  })

  it('says what the role could not see, and leaves alone an index that is being built', async () => {
    await db.run(`update pg_class set relpages = 9000, reltuples = 1 where relname = 'notes'`)
    const [bloat, idle] = await Promise.all(['table_bloat', 'long_idle_transaction'].map((only) => db.lint({ only })))
    expect(bloat[0].reason).toContain('The statistics of public.notes are missing, or hidden')
    expect(idle[0].reason).toContain('needs the role pg_monitor')

    const writer = await db.connect('postgres').reserve()
    await writer.unsafe('begin; lock notes in row exclusive mode')
    const building = db.connect('postgres').unsafe('create index concurrently on notes (body)').execute()
    await waitFor(async () => (await db.admin`select from pg_index where not indisvalid`).length, 'the build to begin')
    expect(await db.lint({ only: 'invalid_index' })).toMatchObject([{ outcome: 'complete', rows: [] }])
    await writer.unsafe('rollback')
    await building
  })

  it('reads every sequence when they take several transactions', async () => {
    await db.run(`do $$ begin for n in 1..1001 loop execute 'create sequence s' || n; end loop; end $$`)
    const [{ unchecked, reason }] = await db.lint({ only: 'sequence_near_exhaustion' }, { maxRows: 2000 })
    expect(new Set(unchecked.map((row) => row.cache_key)).size).toBe(1001)
    expect(reason).toBe('1001 unchecked: This role may not read sequence public.s1.')
  })
})

describe("users' own SQL", () => {
  it('cannot write, whatever the role may do', async () => {
    await db.run(`create table log (a int); grant all on log to linter;
      create function scribble() returns text language sql as $$ insert into public.log values (1) returning 'x' $$`)
    const attempts = {
      'read-only transaction': row('public.scribble()'),
      'invalid transaction termination': `do $$ begin commit; perform public.scribble(); end $$; ${row()}`,
      'before any query': row(`set_config('transaction_read_only', 'off', true) || public.scribble()`),
      'leave the read-only|cannot be reset': `do $$ begin reset transaction_read_only; perform public.scribble(); end $$; ${row()}`,
    }
    for (const [reason, sql] of Object.entries(attempts)) {
      expect(await own(sql), sql).toMatchObject({ outcome: 'failed', reason: expect.stringMatching(reason) })
    }
    expect(await db.admin`table log`).toHaveLength(0)
  })

  it('names what is wrong with its rows', async () => {
    expect((await own('select 1 as name')).reason).toBe('column found.title does not exist')
    expect((await own(row('null'))).reason).toBe('returned a bad row: cache_key must be a string')
  })

  it('runs a held splinter.sql in place of the built-in lints, and tells it the exposed schemas', async () => {
    const splinter = `set local search_path = '';\ndo $$ begin perform set_config('held.key', 'b', true); end $$;
      (${row(`current_setting('pgrst.db_schemas')`)}) union all (${row(`current_setting('held.key')`)}); -- end`
    const results = await db.lint({ splinter })
    expect(results.filter(({ lint }) => lint.prefix === 'splinter')).toMatchObject([
      { outcome: 'complete', rows: [{ cache_key: 'b' }, { cache_key: 'public' }] },
    ])
  })
})

describe('the postgres check', () => {
  const t = useGateway()
  const configure = (options: object) =>
    t.configure({ checks: [{ name: 'db', kind: 'postgres', url: db.url(), paused: true, ...options }] })
  const run = () => t.ok('POST', `${P}/checks/db/run`)
  async function after(change: string, wait = '0') {
    await db.run(change)
    await t.advance(wait)
    await run()
    return (await t.list('issues')).map((issue) => `${issue.state} ${issue.severity}`).sort()
  }

  it('opens an issue that its fix resolves, and that a stopped server does not', async () => {
    await configure({ only: 'rls_disabled_in_public' })
    expect(await after('create table t (); grant select on t to anon')).toEqual(['open ERROR'])
    const [issue] = await t.list('issues')
    expect(issue).toMatchObject({
      type: 'splinter/rls_disabled_in_public',
      fingerprint: 'rls_disabled_in_public_public_t',
      labels: { schema: 'public' },
      remediation: expect.stringContaining('ALTER TABLE public.t ENABLE ROW LEVEL SECURITY;'),
    })
    await db.run(issue.metadata.fix_sql)
    await db.server.restart(async () => expect(await after('')).toEqual(['open ERROR']))
    expect(await after('')).toEqual(['resolved ERROR'])
  })

  it('carries a dismissal across an edit of the function, but not to its overload', async () => {
    const define = (argument: string, body: string) =>
      `create or replace function f(${argument}) returns int language sql as '${body}'`
    await configure({ only: 'function_search_path_mutable' })
    await after(define('int', 'select 1'))
    await t.act((await t.list('issues'))[0].id, 'dismiss')
    expect(await after(define('int', 'select 2'))).toEqual(['dismissed WARN', 'dismissed WARN'])
    expect(await after(define('text', 'select 3'))).toEqual(['dismissed WARN', 'dismissed WARN', 'open WARN'])
  })

  it('watches an index for 7 days, and does not take a statistics reset for use', async () => {
    // The reset below is stamped by the server's clock.
    t.now = Date.now() - 7 * DAY
    await configure({ only: 'unused_index' })
    expect(await after('create index idle on notes (body)')).toEqual([])
    expect(await after('', '6d')).toEqual([])
    expect(await after('', '1d')).toEqual(['open INFO'])
    expect(await after('select pg_stat_reset()')).toEqual(['open INFO'])
    expect(await after('drop index idle')).toEqual(['resolved INFO'])
  })

  it('raises a constraint after 7 days, and a slot after an hour without progress', async () => {
    await configure({ only: ['not_valid_constraint', 'inactive_replication_slot'] })
    const both = `alter table notes add check (id > 0) not valid; select pg_create_physical_replication_slot('s', true)`
    expect(await after(both)).toEqual(['open INFO'])
    const progress = `select pg_replication_slot_advance('s', pg_current_wal_lsn())`
    expect(await after(progress, '1h')).toEqual(['open INFO'])
    expect(await after('', '1h')).toEqual(['open INFO', 'open WARN'])
    expect(await after(`select pg_drop_replication_slot('s')`, '7d')).toEqual(['open WARN', 'resolved WARN'])
  })

  it('keeps an issue open while its object cannot be seen', async () => {
    await configure({ only: 'sequence_near_exhaustion' })
    const full = `create sequence unseen; create sequence s maxvalue 10; select setval('s', 10); grant select on s to linter`
    expect(await after(full)).toEqual(['open ERROR'])
    expect(await after('revoke all on s from linter')).toEqual(['open ERROR'])
    expect(await after('alter sequence s no maxvalue; grant select on s to linter')).toEqual(['resolved ERROR'])
  })
})

describe('advisor lint', () => {
  const folder = mkdtempSync(join(tmpdir(), 'advisor-test-'))
  afterAll(() => rmSync(folder, { recursive: true }))
  const lint = (...args: string[]) => spawnSync(process.execPath, [ADVISOR, 'lint', ...args], { encoding: 'utf8' })

  it('prints a table or the ten columns, and exits by what it found', async () => {
    await db.run('create table t (id int primary key); create index a on t (id); create index b on t (id)')
    const table = lint(db.url(), '--only', 'duplicate_index,no_primary_key', '--fail-on', 'warn')
    expect(table.stdout).toMatch(/^WARN +duplicate_index.*\n.*a, b on public.t.*\n +DROP INDEX CONCURRENTLY public.b;/)
    expect(table.status).toBe(1)
    const json = lint(db.url(), '--only', 'duplicate_index', '--fail-on', 'error', '--format', 'json')
    expect(JSON.parse(json.stdout).map((row: object) => Object.keys(row).join(' '))).toEqual([
      'name title level facing categories description detail remediation metadata cache_key',
    ])
    expect(json.status).toBe(0)
  })

  it('reads a folder of lints as Windows saves them, and exits with 2 when one fails', async () => {
    const headed = `-- type: team/schema_seen\n-- title: Größe\n-- level: INFO\n-- category: style\n-- description: Why.
      select lint.*, s.name as detail, null as remediation, null as metadata, s.name as cache_key
      from lint, schemas s where s.exposed;`
    writeFileSync(join(folder, 'seen.sql'), Buffer.from(`\ufeff${headed.replaceAll('\n', '\r\n')}`, 'utf16le'))
    writeFileSync(join(folder, 'broken lint.sql'), row('1 / 0'))
    const { status, stdout, stderr } = lint(db.url(), '--only', '', '--lint', folder, '--format', 'csv')
    expect(parseCsv(stdout, { columns: true })).toMatchObject([{ title: 'Größe', cache_key: 'public' }])
    expect([status, stderr]).toEqual([2, 'broken_lint: failed: division by zero\n'])
  })

  it('names bad input without showing the password', () => {
    const refused = lint(db.url('linter:hunter2', 'absent'))
    expect(refused).toMatchObject({
      status: 2,
      stderr: 'advisor: cannot lint the database: database "absent" does not exist\n',
    })
    writeFileSync(join(folder, 'legacy.txt'), Buffer.from(row(`'é'`), 'latin1'))
    expect(lint(db.url(), '--lint', join(folder, 'legacy.txt')).stderr).toContain('save it as UTF-8')
    expect(lint(db.url(), '--skip', 'no_such').stderr).toContain('--skip item 1 must be the name of a built-in lint')
  })
})
