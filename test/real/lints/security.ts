import { createHash } from 'node:crypto'
import type { LintCase } from './database.ts'

const md5 = (body: string) => createHash('md5').update(body).digest('hex')

// pg_graphql is not packaged for Debian. The lints ask only whether it is installed, so another takes its name.
const GRAPHQL = `create extension tcn schema extensions; update pg_extension set extname = 'pg_graphql' where extname = 'tcn'`

const graphql = (role: string, other: string): LintCase => ({
  setup: GRAPHQL,
  nearMiss: `create table theirs (a int); grant select on theirs to ${other}; grant insert on theirs to ${role};
    create table parent (a int) partition by list (a); grant select on parent to ${role};
    create table private.unusable (a int); grant select on private.unusable to ${role}`,
  positive: `grant select (id) on notes to ${role}; create view "A view" as select 1; grant select on "A view" to public`,
  finds: ['public_A view', 'public_notes'],
  metadata: { type: 'view' },
})

const definer = (role: string, other: string): LintCase => ({
  nearMiss: `create function plain() returns int return 1;
    create function private.hidden() returns int security definer return 1;
    create function fires() returns trigger language plpgsql security definer as 'begin end';
    create function owned() returns int security definer return 1; alter extension plpgsql add function owned;
    create function theirs() returns int security definer return 1;
    revoke all on function theirs from public; grant execute on function theirs to ${other}`,
  positive: `create type ty as enum (); create function "F"(a int, b ty, out o int) security definer return 1;
    create function bare() returns int security definer return 1; grant execute on function bare to ${role}`,
  finds: ['public_F_a integer, b public.ty, OUT o integer', 'public_bare_'],
  metadata: { name: 'F', arguments: 'a integer, b public.ty, OUT o integer', language: 'sql', security_definer: true },
})

export const SECURITY: Record<string, LintCase> = {
  auth_users_exposed: {
    nearMiss: `alter table auth.users enable row level security;
      create view safe with (security_invoker = t) as select id from auth.users; create view over_safe as table safe;
      create view private.people as select email from auth.users; create view ungranted as table private.people;
      grant select on safe, over_safe, private.people to anon`,
    positive: `create view "Direct" as select email from auth.users; grant select on "Direct" to anon, authenticated;
      create view nested as table private.people; create materialized view stored as table safe;
      grant select on nested, stored to public`,
    finds: ['public_Direct', 'public_nested', 'public_stored'],
    metadata: { type: 'view', exposed_to: ['anon', 'authenticated'] },
  },
  policy_exists_rls_disabled: {
    nearMiss: 'create table plain (a int)',
    positive: `create table private."T" (a int); create policy p on private."T" using (a = 1);
      create table parent (a int) partition by list (a); create policy p on parent using (a = 1)`,
    finds: ['private_T', 'public_parent'],
  },
  rls_enabled_no_policy: {
    nearMiss: `create table t (a int); alter table t enable row level security;
      create policy p on t as restrictive using (a = 1)`,
    positive: 'drop policy p on t',
    finds: ['public_t'],
    resolve: 'create policy p on t using (false)',
  },
  security_definer_view: {
    nearMiss: `create view a with (security_invoker = t) as select 1; create view b with (security_invoker = 'YES') as select 1;
      create materialized view m as select 1; create view private.v as select 1; create view ungranted as select 1;
      grant select on a, b, m, private.v to anon`,
    positive: `create view "V" as select 1; create view w with (security_invoker = off) as select 1;
      grant select on "V", w to authenticated`,
    finds: ['public_V', 'public_w'],
    metadata: { schema: 'public', name: 'V', type: 'view' },
  },
  function_search_path_mutable: {
    nearMiss: `create function fixed() returns int set search_path = '' return 1; create extension citext;
      create aggregate total (int) (sfunc = int4pl, stype = int)`,
    positive: `create function "F"(int) returns int return 1; create function "F"(text) returns int return 2;
      create procedure private.p(out a int) language sql set work_mem = '1MB' as ' select 1 '`,
    finds: [`private_p_${md5(' select 1 ')}`, `public_F_${md5('')}`],
    metadata: { schema: 'private', name: 'p', type: 'function' },
  },
  rls_disabled_in_public: {
    options: { exposed_schemas: ['public', 'private'] },
    nearMiss: `grant all on notes to anon; create table ungranted (a int);
      create table private.no_usage (a int); create table owned (a int); alter extension plpgsql add table owned;
      grant select on private.no_usage, owned to anon`,
    positive: `create table "Read" (a int); grant select on "Read" to public;
      create table one_column (a int); grant select (a) on one_column to anon;
      create table write_only (a int); grant insert on write_only, owned to authenticated;
      create table parent (a int) partition by list (a); grant select on parent to anon`,
    finds: ['public_Read', 'public_one_column', 'public_owned', 'public_parent', 'public_write_only'],
  },
  extension_in_public: {
    nearMiss: 'create extension tcn schema extensions',
    positive: 'create extension "uuid-ossp"; create extension xml2',
    finds: ['uuid-ossp', 'xml2'],
    metadata: { schema: 'public', name: 'uuid-ossp', type: 'extension' },
    resolve: 'drop extension xml2; create extension xml2 schema extensions',
  },
  rls_references_user_metadata: {
    nearMiss: `create policy app on notes using (auth.jwt() -> 'app_metadata' ->> 'user_metadata' = 'x');
      create policy words on notes using (auth.jwt() ->> 'role' = 'user_metadata');
      create policy own_column on notes using (auth.jwt() ->> 'sub' = data ->> 'user_metadata');
      create policy app_column on notes using (exists (select from auth.users where raw_app_meta_data ? 'admin'))`,
    positive: `create table t (a text);
      create policy arrow on t using ((select auth.jwt()) -> 'user_metadata' ->> 'team' = a);
      create policy path on t with check (auth.jwt() #>> '{user_metadata,team}' = a);
      create policy setting on t using (current_setting('request.jwt.claims', true)::jsonb -> 'user_metadata' ? a);
      create policy stored on t using (exists (select from auth.users where raw_user_meta_data ? a));
      create policy subscript on t using ((auth.jwt())['user_metadata'] ? a)`,
    finds: ['arrow', 'path', 'setting', 'stored', 'subscript'].map((policy) => `public_t_${policy}`),
    resolve: 'drop table t',
  },
  materialized_view_in_api: {
    nearMiss: 'create materialized view "M" as select 1; create view v as select 1; grant select on v to anon',
    positive: 'grant select on "M" to anon, authenticated, public',
    finds: ['public_M'],
    metadata: { type: 'materialized view' },
  },
  foreign_table_in_api: {
    nearMiss: `create foreign data wrapper w; create server s foreign data wrapper w; create foreign table "F" (a int) server s;
      create foreign table private.f (a int) server s; grant select on private.f to anon`,
    positive: 'grant select on "F" to authenticated',
    finds: ['public_F'],
    metadata: { type: 'foreign table' },
  },
  unsupported_reg_types: {
    nearMiss: `create table fine (a regclass, b regrole, c regtype); create view v as select 'now'::regproc`,
    positive: `create domain config as regconfig; create table t ("A" regproc, b regoper[], c config, d config[]);
      create index on t ("A")`,
    finds: ['public_t_A', 'public_t_b', 'public_t_c', 'public_t_d'],
    metadata: { name: 't', column: 'A' },
  },
  insecure_queue_exposed_in_api: {
    options: { exposed_schemas: ['pgmq_public'] },
    nearMiss: `create table pgmq.a_jobs (); create table pgmq.quota (); create table pgmq.q_ungranted ();
      grant select on pgmq.a_jobs, pgmq.quota to anon`,
    positive: `create table pgmq.q_jobs (); create table pgmq.q_parts (a int) partition by list (a);
      grant select on pgmq.q_jobs, pgmq.q_parts to anon`,
    prefix: 'rls_disabled_in_public',
    finds: ['pgmq_q_jobs', 'pgmq_q_parts'],
  },
  fkey_to_auth_unique: {
    nearMiss: 'create table auth.own (email text references auth.users (email))',
    positive: 'create table t (email text constraint by_email references auth.users (email))',
    finds: ['public_t_by_email'],
    metadata: { schema: 'public', name: 't', foreign_key: 'by_email' },
    resolve: 'alter table t drop email, add person uuid references auth.users',
  },
  extension_versions_outdated: {
    nearMiss: `create extension tcn; create extension hstore; update pg_extension set extversion = '99' where extname = 'hstore'`,
    positive: `create extension citext version '1.4'`,
    finds: ['citext_1.4'],
    metadata: { extension_name: 'citext', installed_version: '1.4' },
  },
  sensitive_columns_exposed: {
    nearMiss: `alter table notes add ssn text; grant select on notes to anon;
      create table similar_names (password_hint text, tokens int); grant select on similar_names to anon;
      create table t (id int, "API-Key" text, api_key text, ssn text, cvv text); grant select (id), insert on t to anon`,
    positive: 'grant select ("API-Key", api_key, ssn) on t to anon',
    finds: ['public_t'],
    metadata: { sensitive_columns: ['API-Key', 'api_key', 'ssn'], matched_patterns: ['api_key', 'ssn'] },
  },
  rls_policy_always_true: {
    nearMiss: `create policy reads on notes for select using (true); create policy staff on notes to app using (true);
      create policy narrows on notes as restrictive using (true); create policy empty on notes for insert;
      create policy conjunction on notes using (id > 0 and true); create policy negation on notes using (not (id > 0 or true));
      create policy words on notes using (body = ') OR true OR (');
      create policy nested on notes using (id > 0 and (id > 1 or true));
      create policy queried on notes using (exists (select from auth.users where id = owner or true))`,
    positive: `create table t (a int); alter table t enable row level security;
      create policy "All" on t using (true); create policy checked on t for update to anon using (a > 0) with check (1 = 1);
      create policy folded on t for delete to authenticated using (abs(a) > 0 or (true and 1 = 1))`,
    finds: ['public_t_All', 'public_t_checked', 'public_t_folded'],
    metadata: {
      policy_name: 'All',
      command: 'ALL',
      roles: ['-'],
      qual: 'true',
      with_check: null,
      permissive_using: true,
      permissive_with_check: true,
    },
    resolve: `alter policy "All" on t using (a = 1); alter policy checked on t with check (a = 1); drop policy folded on t`,
  },
  public_bucket_allows_listing: {
    setup: 'grant usage on schema storage to linter; grant select on storage.buckets to linter',
    nearMiss: `insert into storage.buckets values ('a&b''s', 'Both', true), ('c', 'C', true), ('d', 'D', true), ('shut', 'Shut', false);
      create policy shut on storage.objects for select using (bucket_id = 'shut'); create policy empty on storage.objects;
      create policy own on storage.objects for select using (bucket_id = 'd' and owner = auth.uid());
      create policy writes on storage.objects for insert with check (true)`,
    positive: `create policy one on storage.objects for select using (bucket_id = 'a&b''s');
      create policy many on storage.objects to anon using (bucket_id in ('a&b''s', 'c'))`,
    finds: ["a&b's", 'c'],
    metadata: { name: 'Both', type: 'bucket', bucket_id: "a&b's", policy_names: ['many', 'one'], policy_count: 2 },
    resolve: 'drop policy one on storage.objects; drop policy many on storage.objects',
  },
  pg_graphql_anon_table_exposed: graphql('anon', 'authenticated'),
  pg_graphql_authenticated_table_exposed: graphql('authenticated', 'anon'),
  anon_security_definer_function_executable: definer('anon', 'authenticated'),
  authenticated_security_definer_function_executable: definer('authenticated', 'anon'),
}
