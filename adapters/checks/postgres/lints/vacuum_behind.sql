-- type: postgres/vacuum_behind
-- title: Vacuum is behind
-- level: WARN
-- category: PERFORMANCE
-- docs: https://www.postgresql.org/docs/current/routine-vacuuming.html
-- description: Over 100,000 rows and a fifth of the table are dead, with no vacuum for a day. Scans slow down and the
--   table grows.
-- remedy: Vacuum the table, and give autovacuum more workers or a higher cost limit.
-- intended: A large delete has just ended, and a vacuum is planned.

select lint.*,
  format('%s has %s dead rows, %s%% of all its rows.', t.qualified, stat.dead,
    100 * stat.dead / (stat.dead + stat.live)) as detail,
  (table docs) as remediation,
  t.metadata || jsonb_build_object('fix_sql', format('VACUUM (ANALYZE) %s;', t.qualified)) as metadata,
  'vacuum_behind_' || t.key as cache_key
from lint, settings s, relations t,
lateral (
  select pg_stat_get_dead_tuples(t.oid) as dead, pg_stat_get_live_tuples(t.oid) as live,
    greatest(pg_stat_get_last_vacuum_time(t.oid), pg_stat_get_last_autovacuum_time(t.oid), '-infinity') as vacuumed
) stat
where t.kind in ('r', 'm') and not t.skipped and stat.dead > 100000 and stat.dead > 0.2 * (stat.dead + stat.live)
  and stat.vacuumed < s.now - interval '24 hours'
