-- type: postgres/stale_prepared_transaction
-- title: Prepared transaction was left behind
-- level: WARN
-- category: PERFORMANCE
-- docs: https://www.postgresql.org/docs/current/sql-prepare-transaction.html
-- description: A prepared transaction outlives its session and even a restart, keeping its locks and blocking vacuum.
--   WARN after 10 minutes, ERROR after an hour.
-- remedy: Ask its transaction manager how it ended, then run COMMIT PREPARED or ROLLBACK PREPARED in that database.
-- intended: Never for long.

select lint.name, lint.title,
  case when x.prepared <= s.now - interval '1 hour' then 'ERROR' else lint.level end as level,
  lint.facing, lint.categories, lint.description,
  format('Transaction %L in %I has been prepared since %s UTC.',
    x.gid, x.database, to_char(x.prepared at time zone 'UTC', 'YYYY-MM-DD HH24:MI')) as detail,
  (table docs) as remediation,
  jsonb_build_object('database', x.database, 'gid', x.gid, 'role', x.owner) as metadata,
  format('stale_prepared_transaction_%s_%s', x.database, x.gid) as cache_key
from lint, settings s, pg_prepared_xacts x
where x.prepared <= s.now - interval '10 minutes'
