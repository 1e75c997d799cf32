-- type: splinter/rls_references_user_metadata
-- title: Policy trusts user metadata
-- level: ERROR
-- category: SECURITY
-- docs: https://supabase.com/docs/guides/database/database-linter?lint=0015_rls_references_user_metadata
-- description: Users can edit their own user_metadata, so a policy that reads it lets them grant themselves access.
-- remedy: Keep the attribute in app_metadata, or in a table that users cannot write, and test that.
-- intended: The value only narrows what other conditions already allow.

select lint.*,
  format('Policy %I on %s reads metadata that users can edit.', p.name, p.qualified) as detail,
  (table docs) as remediation,
  p.metadata,
  format('rls_references_user_metadata_%s_%s', p.key, p.name) as cache_key
from lint, policies p
where not p.skipped and (
  exists (
    select from clauses c
    where c.policy = p.oid and strpos(c.sql, 'user_metadata') > 0 and (
      c.sql ~ $$current_setting\('request\.jwt\.claim\.user_metadata'$$
      -- The claims are read, and user_metadata is used as a key: not of the row's own column, nor inside app_metadata.
      or c.sql ~ $$auth\.jwt\(\)|current_setting\('request\.jwt\.claims'$$
        and regexp_replace(c.sql, $$(\((\w+|"[^"]*")|'app_metadata'::text\)) [-#@]>>? '[^']*'$$, '', 'g')
          ~ $$([-#@]>>? |@[?@] |\[|, )'(\{"?|\$\."?)?user_metadata\M$$
    )
  )
  or exists (
    select from pg_depend d
    join pg_attribute a on a.attrelid = d.refobjid and a.attnum = d.refobjsubid
    where d.classid = 'pg_policy'::regclass and d.objid = p.oid
      and d.refclassid is not distinct from 'pg_class'::regclass
      and a.attname = 'raw_user_meta_data' and a.attrelid::regclass::text = 'auth.users'
  )
)
