-- type: postgres/xid_wraparound
-- title: Transaction ids are nearing wraparound
-- level: WARN
-- category: PERFORMANCE
-- docs: https://www.postgresql.org/docs/current/routine-vacuuming.html#VACUUM-FOR-WRAPAROUND
-- description: Postgres stops accepting writes when the oldest unfrozen transaction or multixact id is about 2 billion
--   old. WARN above both 500 million and 1.25 times the freeze-max-age setting, ERROR above 1.5 billion.
-- remedy: End what holds vacuum back (old transactions, prepared transactions, replication slots), then run VACUUM in
--   that database.
-- intended: Never.

select lint.name, lint.title,
  case when greatest(d.xids, d.multixacts) > 1.5e9 then 'ERROR' else lint.level end as level,
  lint.facing, lint.categories, lint.description,
  format('In database %I, the oldest unfrozen id is %s million old.',
    d.datname, greatest(d.xids, d.multixacts) / 1000000) as detail,
  (table docs) as remediation,
  jsonb_build_object('name', d.datname, 'type', 'database') as metadata,
  'xid_wraparound_' || d.datname as cache_key
from lint, (select datname, age(datfrozenxid) as xids, mxid_age(datminmxid) as multixacts from pg_database) d
where d.xids > least(1.5e9, greatest(5e8, 1.25 * current_setting('autovacuum_freeze_max_age')::bigint))
  or d.multixacts > least(1.5e9, greatest(5e8, 1.25 * current_setting('autovacuum_multixact_freeze_max_age')::bigint))
