-- type: splinter/fkey_to_auth_unique
-- title: Foreign key rests on a unique index in auth
-- level: ERROR
-- category: SECURITY
-- docs: https://supabase.com/docs/guides/database/database-linter?lint=0021_fkey_to_auth_unique
-- requires: auth
-- description: Supabase Auth may change any index of its own but the primary keys. A key that rests on one blocks its
--   migrations.
-- remedy: Reference the primary key, such as auth.users (id).
-- intended: The auth schema is your own, not Supabase's.

select lint.*,
  format('Foreign key %I on %s references %s by a unique index that is not its primary key.',
    k.conname, t.qualified, target.qualified) as detail,
  (table docs) as remediation,
  jsonb_build_object('schema', t.schema, 'name', t.name, 'foreign_key', k.conname) as metadata,
  format('fkey_to_auth_unique_%s_%s', t.key, k.conname) as cache_key
from lint, foreign_keys k
join relations t on t.oid = k.conrelid
join relations target on target.oid = k.confrelid
join pg_index i on i.indexrelid = k.conindid
where target.schema = 'auth' and t.schema <> 'auth' and not i.indisprimary and k.conparentid = 0
