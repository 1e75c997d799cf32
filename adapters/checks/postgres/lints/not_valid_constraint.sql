-- type: postgres/not_valid_constraint
-- title: Constraint was never validated
-- level: INFO
-- category: PERFORMANCE
-- docs: https://www.postgresql.org/docs/current/sql-altertable.html
-- after: 7d WARN
-- description: A constraint added as NOT VALID says nothing of older rows, and the planner cannot rely on it. WARN once
--   seen for 7 days.
-- remedy: Mend the rows that break it, then validate it. Validation blocks neither reads nor writes.
-- intended: Old rows are exempt on purpose.

select lint.*,
  format('Constraint %I on %s is not validated.', k.conname, t.qualified) as detail,
  (table docs) as remediation,
  t.metadata || jsonb_build_object(
    'constraint', k.conname, 'fix_sql', format('ALTER TABLE %s VALIDATE CONSTRAINT %I;', t.qualified, k.conname)
  ) as metadata,
  format('not_valid_constraint_%s_%s', t.key, k.conname) as cache_key
from lint, pg_constraint k join relations t on t.oid = k.conrelid
where not k.convalidated and k.contype in ('c', 'f') and k.conislocal and not t.skipped and not t.in_extension
