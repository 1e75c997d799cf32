-- type: splinter/rls_policy_always_true
-- title: Policy allows every write
-- level: WARN
-- category: SECURITY
-- docs: https://supabase.com/docs/guides/database/database-linter?lint=0024_permissive_rls_policy
-- description: A policy whose condition is always true lets its roles change any row, as if row level security were
--   off.
-- remedy: Replace the condition with one that ties the row to the user.
-- intended: Anyone may insert, as with a contact form, or restrictive policies do the real checking.

select lint.*,
  format('Policy %I on %s allows %s with an always true %s.%s', p.name, p.qualified, p.command,
    concat_ws(' and ', case when flags.on_using then 'USING' end, case when flags.on_check then 'WITH CHECK' end), (
      select ' These restrictive policies may narrow it: ' || string_agg(quote_ident(name), ', ' order by name) || '.'
      from policies other
      where other.table_oid = p.table_oid and not other.permissive and other.for_api
        and (other.command in (p.command, 'ALL') or p.command = 'ALL')
    )) as detail,
  (table docs) as remediation,
  p.metadata || jsonb_build_object(
    'policy_name', p.name, 'command', p.command,
    'roles', array(select coalesce((select rolname from pg_roles where oid = named), '-') from unnest(p.roles) named),
    'qual', pg_get_expr(p.polqual, p.table_oid), 'with_check', pg_get_expr(p.polwithcheck, p.table_oid),
    'permissive_using', flags.on_using, 'permissive_with_check', flags.on_check
  ) as metadata,
  format('rls_policy_always_true_%s_%s', p.key, p.name) as cache_key
from lint, policies p,
lateral (
  select bool_or(always_true) filter (where keyword = 'USING') as of_using,
    bool_or(always_true) filter (where keyword = 'WITH CHECK') as of_check
  from clauses where policy = p.oid
) truth,
-- An absent expression grants nothing, except that UPDATE and ALL borrow USING as their check.
lateral (
  select truth.of_using is true as on_using,
    coalesce(truth.of_check, p.command in ('UPDATE', 'ALL') and truth.of_using, false) as on_check
) flags
where p.permissive and p.rls and p.for_api and not p.skipped and p.command <> 'SELECT'
  and (flags.on_using or flags.on_check)
