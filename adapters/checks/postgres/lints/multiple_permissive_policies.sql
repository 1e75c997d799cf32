-- type: splinter/multiple_permissive_policies
-- title: Several permissive policies for one action
-- level: WARN
-- category: PERFORMANCE
-- docs: https://supabase.com/docs/guides/database/database-linter?lint=0006_multiple_permissive_policies
-- description: Every permissive policy that applies is evaluated for each row, and their union is hard to review and to
--   index.
-- remedy: Merge the policies into one with OR, or give each its own roles and command.
-- intended: The table is small, and separate policies are clearer.

with crowded as materialized (
  select table_oid, qualified, key, metadata, action, array_agg(oid) as policies
  from policies, unnest(array['SELECT', 'INSERT', 'UPDATE', 'DELETE']) action
  where permissive and rls and not skipped and not in_extension and command in (action, 'ALL')
  group by 1, 2, 3, 4, 5 having count(*) > 1
),
subjects as materialized (
  select oid, rolname from pg_roles
  where not rolsuper and not rolbypassrls and not starts_with(rolname, 'pg_') and rolname not like 'supabase%admin'
)
select lint.*,
  format('On %s, the permissive policies %s all apply to %s by %I.',
    t.qualified, array_to_string(applied.names, ', '), t.action, r.rolname) as detail,
  (table docs) as remediation,
  t.metadata || jsonb_build_object('policies', applied.names, 'role', r.rolname, 'action', t.action) as metadata,
  format('multiple_permissive_policies_%s_%s_%s', t.key, r.rolname, t.action) as cache_key
from lint, crowded t, subjects r,
lateral (
  select array_agg(p.polname order by p.polname) as names from pg_policy p
  where p.oid = any (t.policies)
    and exists (select from unnest(p.polroles) named where named = 0 or pg_has_role(r.oid, named, 'USAGE'))
) applied
where cardinality(applied.names) > 1
  and (has_any_column_privilege(r.oid, t.table_oid, 'SELECT, INSERT, UPDATE')
    or has_table_privilege(r.oid, t.table_oid, 'DELETE'))
