-- type: splinter/security_definer_view
-- title: View runs with its owner's rights
-- level: ERROR
-- category: SECURITY
-- docs: https://supabase.com/docs/guides/database/database-linter?lint=0010_security_definer_view
-- requires: api_role
-- description: By default a view reads its tables as its owner, so API clients get past row level security through it.
-- remedy: Set security_invoker on the view. Its readers then need rights of their own on the tables beneath.
-- intended: The view is a deliberate, reviewed window on data that clients cannot otherwise read.

select lint.*,
  format('View %s lets %s read with the rights of its owner.', v.qualified,
    array_to_string(v.api_readers, ' and ')) as detail,
  (table docs) as remediation,
  v.metadata || jsonb_build_object(
    'fix_sql', format('ALTER VIEW %s SET (security_invoker = true);', v.qualified)
  ) as metadata,
  'security_definer_view_' || v.key as cache_key
from lint, api_relations v
where v.kind = 'v' and not v.invoker and not v.skipped and not v.in_extension
