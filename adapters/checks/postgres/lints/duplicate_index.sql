-- type: splinter/duplicate_index
-- title: Duplicate indexes
-- level: WARN
-- category: PERFORMANCE
-- docs: https://supabase.com/docs/guides/database/database-linter?lint=0009_duplicate_index
-- description: Indexes that differ only in name cost writes and space twice, and speed up nothing.
-- remedy: Drop all but one. Keep the one that backs a constraint.
-- intended: Briefly, while one index replaces another.

with twins as (
  select i.indrelid, array_agg(i.name order by i.name collate "C") as names,
    (array_agg(i.drop_sql order by i.drop_sql is not null, i.name))[2:] as drops
  from indexes i
  where i.indisvalid and i.indrelid in (select indrelid from pg_index group by indrelid having count(*) > 1)
  group by i.indrelid, i.method, i.indisunique, i.indnullsnotdistinct, i.indnkeyatts, i.indkey::text, i.indclass::text,
    i.indcollation::text, i.indoption::text, pg_get_expr(i.indexprs, i.indrelid), i.predicate,
    array(select unnest(i.options) order by 1),
    array(select attoptions::text from pg_attribute where attrelid = i.indexrelid order by attnum),
    case when i.indisexclusion then
      (select conexclop from pg_constraint where conrelid = i.indrelid and conindid = i.indexrelid) end
  having count(*) > 1
)
select lint.*,
  format('The indexes %s on %s are identical.', array_to_string(twins.names, ', '), t.qualified) as detail,
  (table docs) as remediation,
  t.metadata || jsonb_build_object(
    'indexes', twins.names,
    'fix_sql', case when array_position(twins.drops, null) is null then array_to_string(twins.drops, E'\n') end
  ) as metadata,
  format('duplicate_index_%s_%s', t.key, twins.names) as cache_key
from lint, twins join relations t on t.oid = twins.indrelid
where not t.skipped and not t.in_extension
