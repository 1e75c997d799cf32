-- type: splinter/authenticated_security_definer_function_executable
-- title: SECURITY DEFINER function can be called by every signed-in user
-- level: WARN
-- category: SECURITY
-- docs: https://supabase.com/docs/guides/database/database-linter?lint=0029_authenticated_security_definer_function_executable
-- requires: authenticated
-- description: The function runs with its owner's rights, past row level security, and anyone who signs up can call it.
-- remedy: Revoke EXECUTE, which PUBLIC holds by default, and grant it to the roles that need it. Or make the function
--   SECURITY INVOKER.
-- intended: It is a deliberate endpoint that checks who is calling.

select lint.*,
  format('%I can call %s, which runs with the rights of its owner.', f.role, f.signature) as detail,
  (table docs) as remediation,
  f.metadata,
  'authenticated_security_definer_function_executable_' || f.key as cache_key
from lint, api_definer_calls f
where f.is_authenticated
