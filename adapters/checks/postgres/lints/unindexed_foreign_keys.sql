-- type: splinter/unindexed_foreign_keys
-- title: Unindexed foreign key
-- level: INFO
-- category: PERFORMANCE
-- docs: https://supabase.com/docs/guides/database/database-linter?lint=0001_unindexed_foreign_keys
-- description: Without an index on a foreign key, each delete from the referenced table scans the referencing one, and
--   so do joins along the key.
-- remedy: Create an index that starts with the key's columns.
-- intended: The table stays small, or referenced rows are never deleted and nothing joins along the key.

select lint.*,
  format('Foreign key %I on %s has no index that starts with (%s).', k.conname, t.qualified, key.columns) as detail,
  (table docs) as remediation,
  t.metadata || jsonb_build_object(
    'schema', quote_ident(t.schema), 'fkey_name', k.conname, 'fkey_columns', k.conkey,
    'fix_sql', format('CREATE INDEX %sON %s (%s);', case t.kind when 'r' then 'CONCURRENTLY ' end, t.qualified,
      key.columns)
  ) as metadata,
  format('unindexed_foreign_keys_%I_%s_%s', t.schema, t.name, k.conname) as cache_key
from lint, foreign_keys k
join relations t on t.oid = k.conrelid,
lateral (
  select string_agg(quote_ident(attname), ', ' order by array_position(k.conkey, attnum)) as columns
  from pg_attribute where attrelid = k.conrelid and attnum = any (k.conkey)
) key
where k.conparentid = 0 and k.covers = '{}' and not t.skipped and not t.in_extension
