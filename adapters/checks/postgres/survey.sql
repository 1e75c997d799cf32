-- Names are looked up in the catalogs, since to_regclass fails on a schema that the role may not use.
with known as (
  select n.nspname || '.' || c.relname as name
  from pg_class c join pg_namespace n on n.oid = c.relnamespace
  where c.relname in ('users', 'buckets', 'objects')
),
stored as (
  select substr(setting, length('pgrst.db_schemas=') + 1) as value, s.setdatabase, s.setrole, r.rolname
  from pg_db_role_setting s left join pg_roles r on r.oid = s.setrole, unnest(s.setconfig) setting
  where starts_with(setting, 'pgrst.db_schemas=')
    and s.setdatabase in (0, (select oid from pg_database where datname = current_database()))
)
select
  exists (select from pg_roles where rolname in ($1::text, $2::text)) as api_role,
  exists (select from pg_roles where rolname = $1::text) as anon,
  exists (select from pg_roles where rolname = $2::text) as authenticated,
  exists (select from pg_namespace where nspname = 'auth') as auth,
  exists (select from known where name = 'auth.users') as auth_users,
  exists (select from pg_namespace where nspname = 'pgmq') as pgmq,
  (select count(*) = 2 from known where name in ('storage.buckets', 'storage.objects')) as storage,
  exists (select from pg_extension where extname = 'pg_graphql') as pg_graphql,
  (select count(*)::int from pg_sequence) as sequences,
  -- A pooled session on which the setting was ever made locally reads '' for good. So an empty value is believed only
  -- where it is stored, and does not hide every API lint by accident.
  coalesce(
    nullif(current_setting('pgrst.db_schemas', true), ''),
    (select value from stored where setrole = 0 or rolname = session_user
      order by setrole desc, setdatabase desc limit 1),
    (select value from stored where rolname = 'authenticator' order by setdatabase desc limit 1)
  ) as db_schemas
