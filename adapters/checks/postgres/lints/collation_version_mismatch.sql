-- type: postgres/collation_version_mismatch
-- title: Collation version has changed
-- level: ERROR
-- category: PERFORMANCE
-- docs: https://www.postgresql.org/docs/current/sql-altercollation.html#SQL-ALTERCOLLATION-NOTES
-- description: The system's library may now sort text differently from when the indexes were built, so look-ups can
--   miss rows and unique indexes can admit duplicates.
-- remedy: Reindex whatever uses the collation. Only then run ALTER COLLATION … REFRESH VERSION, or ALTER DATABASE …
--   REFRESH COLLATION VERSION.
-- intended: Never. If the order is known to be the same, refresh the version.

with versions (name, recorded, actual) as (
  select 'default'::name, datcollversion, pg_database_collation_actual_version(oid)
  from pg_database where datname = current_database() and datcollversion is not null
  union all
  select c.collname, c.collversion, pg_collation_actual_version(c.oid)
  from pg_collation c
  where c.collversion is not null
    and c.oid in (select refobjid from pg_depend where refclassid = 'pg_collation'::regclass)
)
select lint.*,
  format('Collation %I of database %I was recorded at version %s, and the library has %s.',
    c.name, current_database(), c.recorded, c.actual) as detail,
  (table docs) as remediation,
  jsonb_build_object(
    'database', current_database(), 'name', c.name, 'type', 'collation',
    'recorded_version', c.recorded, 'actual_version', c.actual
  ) as metadata,
  format('collation_version_mismatch_%s_%s', current_database(), c.name) as cache_key
from lint, versions c
where c.recorded <> c.actual
