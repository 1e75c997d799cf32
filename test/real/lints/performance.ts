import type { LintCase } from './database.ts'

const partitioned = (name: string, columns: string) => `
  create table ${name} (${columns}) partition by range (id);
  create table ${name}_1 partition of ${name} for values from (0) to (10)`

export const PERFORMANCE: Record<string, LintCase> = {
  unindexed_foreign_keys: {
    nearMiss: `create table pair (a int, b int, primary key (a, b));
      create table swapped (a int, b int, c int, foreign key (a, b) references pair); create index on swapped (b, a, c);
      create table sparse ("N" bigint references notes); create index on sparse ("N") where "N" is not null;
      create table hashed (n bigint references notes); create index on hashed using hash (n);
      create table extensions.skipped (n bigint references notes)`,
    positive: `create schema "My S"; create table "My S"."T x" (id int, "a""b" bigint constraint "F k" references notes);
      create table included (a int, b int, foreign key (a, b) references pair); create index on included (a) include (b);
      create table partial (n bigint references notes); create index on partial (n) where n > 5;
      create table ranged (n bigint references notes); create index on ranged using brin (n);
      create table second (x int, n bigint references notes); create index on second (x, n);
      ${partitioned('parts', 'id int primary key, n bigint references notes')};
      create table to_parts (p int references parts)`,
    finds: [
      '"My S"_T x_F k',
      'public_included_included_a_b_fkey',
      'public_partial_partial_n_fkey',
      'public_parts_parts_n_fkey',
      'public_ranged_ranged_n_fkey',
      'public_second_second_n_fkey',
      'public_to_parts_to_parts_p_fkey',
    ],
    metadata: { schema: '"My S"', name: 'T x', type: 'table', fkey_name: 'F k', fkey_columns: [2] },
  },
  auth_rls_initplan: {
    nearMiss: `create policy wrapped on notes using (owner = (select auth.uid()));
      create policy claim on notes using (body = (select auth.jwt() ->> 'team'));
      create policy listed on notes using (owner in (select id from auth.users where id = auth.uid()));
      create policy inner_only on notes using (exists (select from auth.users u where u.id = owner and u.id = (select auth.uid())));
      create policy words on notes using (body = 'auth.uid() { current_setting(');
      create table off (owner uuid); create policy bare on off using (owner = auth.uid())`,
    positive: `create policy "Bare one" on notes using (owner = auth.uid() and body <> 'it''s auth.uid()');
      create policy correlated on notes using (exists (select from auth.users u where u.id = owner and u.id = auth.uid()));
      create policy mixed on notes using (owner = (select auth.uid()) or owner = auth.uid());
      create policy setting on notes for insert with check (body = current_setting('app.team', true));
      create policy tested on notes using (auth.uid() in (select id from auth.users));
      create policy files on storage.objects using (owner = auth.uid())`,
    prefix: 'auth_rls_init_plan',
    finds: [
      ...['Bare one', 'correlated', 'mixed', 'setting', 'tested'].map((policy) => `public_notes_${policy}`),
      'storage_objects_files',
    ],
    metadata: {
      fix_sql: `ALTER POLICY "Bare one" ON public.notes USING (((owner = (SELECT auth.uid())) AND (body <> 'it''s auth.uid()'::text)));`,
    },
  },
  no_primary_key: {
    nearMiss: `create temporary table scratch (a int); create view v as select 1;
      create table owned (a int); alter extension plpgsql add table owned`,
    positive: `create table "Only unique" (a int not null); create unique index "U" on "Only unique" (a);
      ${partitioned('parts', 'id int')}`,
    finds: ['public_Only unique', 'public_parts', 'public_parts_1'],
    metadata: { fix_sql: 'ALTER TABLE public."Only unique" ADD PRIMARY KEY USING INDEX "U";' },
    resolve: 'alter table parts add primary key (id)',
  },
  unused_index: {
    options: { unused_after: '0' },
    nearMiss: `create unique index on notes (body); create index used on notes (data); set enable_seqscan = off;
      select * from notes where data = '1'; select pg_stat_force_next_flush(); select 1`,
    positive: 'create index "Idle" on notes (lower(body))',
    finds: ['public_notes_Idle'],
  },
  multiple_permissive_policies: {
    nearMiss: `grant select on notes to authenticated;
      create policy narrow on notes as restrictive using (id > 0);
      create policy reads on notes for select using (id > 0);
      create policy visitors on notes for select to anon using (id > 1);
      create table off (a int); grant select on off to anon;
      create policy a on off using (a = 1); create policy b on off using (a = 2)`,
    positive: `create role pgadmin in role authenticated; create policy every on notes to authenticated using (id > 2)`,
    finds: ['authenticated_DELETE', 'authenticated_SELECT', 'pgadmin_DELETE', 'pgadmin_SELECT'].map(
      (rest) => `public_notes_${rest}`,
    ),
    resolve: 'drop policy every on notes; drop role pgadmin',
  },
  duplicate_index: {
    nearMiss: `create table t (a int, b text constraint keep unique); create index a on t (a); create unique index on t (a);
      create index on t (a desc); create index on t (a) where a > 0; create index on t (a) with (fillfactor = 50);
      create index on t (a) include (b); create index on t (a, b); create index on t (lower(b)); create index on t (upper(b))`,
    positive: `create index "A b" on t (a); create unique index extra on t (b);
      ${partitioned('parts', 'id int')}; create index p1 on parts (id); create index p2 on parts (id)`,
    finds: [
      'public_parts_1_{parts_1_id_idx,parts_1_id_idx1}',
      'public_parts_{p1,p2}',
      'public_t_{"A b",a}',
      'public_t_{extra,keep}',
    ],
  },
  table_bloat: {
    // Page counts are written into the catalog where the real thing would take hundreds of megabytes.
    nearMiss: `create table half (a text); create table roomy (a text) with (fillfactor = 25);
      insert into half values (repeat('x', 100)); insert into roomy table half; analyze half, roomy;
      grant select on half, roomy to linter;
      update pg_class set relpages = 60000, reltuples = 1800000 where relname = 'half';
      update pg_class set relpages = 60000, reltuples = 900000 where relname = 'roomy'`,
    positive: `create table sparse (id int, a char(900)) with (fillfactor = 10); grant select on sparse to linter;
      insert into sparse select n, '' from generate_series(1, 3000) n; delete from sparse where id < 3000; analyze sparse;
      create table emptied (a int); update pg_class set relpages = 3000, reltuples = 0 where relname = 'emptied';
      update pg_class set reltuples = 900000 where relname = 'half'`,
    finds: ['public_emptied', 'public_half', 'public_sparse'],
    resolve: 'vacuum (full, analyze) sparse, emptied, half',
  },
  autovacuum_disabled: {
    nearMiss: 'create table tuned (a int) with (autovacuum_enabled = on, fillfactor = 50)',
    positive: `create table a () with (autovacuum_enabled = false); create table b () with (autovacuum_enabled = off);
      create table "C" () with (autovacuum_enabled = 0)`,
    finds: ['public_C', 'public_a', 'public_b'],
  },
}
