-- type: splinter/rls_enabled_no_policy
-- title: Row level security is on with no policy
-- level: INFO
-- category: SECURITY
-- docs: https://supabase.com/docs/guides/database/database-linter?lint=0008_rls_enabled_no_policy
-- description: With no policy, every role but the owner sees an empty table and cannot write to it.
-- remedy: Create a policy for each role that needs rows. If none does, a policy USING (false) says so.
-- intended: Only the owner, or a role that bypasses row level security, uses the table.

select lint.*,
  format('Table %s has row level security on and no policy.', t.qualified) as detail,
  (table docs) as remediation,
  t.metadata,
  'rls_enabled_no_policy_' || t.key as cache_key
from lint, relations t
where t.is_table and t.rls and not t.skipped and not t.in_extension
  and not exists (select from pg_policy where polrelid = t.oid)
