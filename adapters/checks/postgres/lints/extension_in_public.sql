-- type: splinter/extension_in_public
-- title: Extension in the public schema
-- level: WARN
-- category: SECURITY
-- docs: https://supabase.com/docs/guides/database/database-linter?lint=0014_extension_in_public
-- description: An extension in public puts its functions and tables among your own, where the API exposes them.
-- remedy: Move it to a schema of its own and add that schema to search_path. One that cannot be moved must be
--   reinstalled.
-- intended: No API serves public, or the application depends on the extension's place.

select lint.*,
  format('Extension %I is installed in public.%s', e.extname, case when not e.extrelocatable
    then ' It cannot be moved: drop it and create it again in another schema.' end) as detail,
  (table docs) as remediation,
  jsonb_build_object('schema', 'public', 'name', e.extname, 'type', 'extension', 'fix_sql', case when e.extrelocatable
    then format(E'CREATE SCHEMA IF NOT EXISTS extensions;\nALTER EXTENSION %I SET SCHEMA extensions;', e.extname) end
  ) as metadata,
  'extension_in_public_' || e.extname as cache_key
from lint, pg_extension e join schemas s on s.oid = e.extnamespace
where s.name = 'public' and e.extname <> 'plpgsql'
