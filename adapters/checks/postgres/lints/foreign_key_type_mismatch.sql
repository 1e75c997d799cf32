-- type: postgres/foreign_key_type_mismatch
-- title: Foreign key types differ
-- level: WARN
-- category: PERFORMANCE
-- docs: https://www.postgresql.org/docs/current/ddl-constraints.html#DDL-CONSTRAINTS-FK
-- description: Columns of different types need a cast in each join, which can rule out an index. WARN when the
--   referencing column is narrower, since it cannot hold every key; otherwise INFO.
-- remedy: Give the referencing column the type of the one it references. This rewrites the table.
-- intended: The referenced keys will always fit.

with pairs as (
  select k.conrelid, k.conname, pair.at, own.attname,
    (select base from base_types where oid = own.atttypid)::regtype as own_type,
    (select base from base_types where oid = target.atttypid)::regtype as target_type,
    own.atttypmod as own_length, target.atttypmod as target_length
  from foreign_keys k, unnest(k.conkey, k.confkey) with ordinality as pair (own, target, at), pg_attribute own,
    pg_attribute target
  where k.conparentid = 0 and own.attrelid = k.conrelid and own.attnum = pair.own
    and target.attrelid = k.confrelid and target.attnum = pair.target and own.atttypid <> target.atttypid
),
mismatched as (
  select conrelid, conname,
    string_agg(format('%I is %s and references %s', attname, own_type, target_type), '; ' order by at) as differences,
    bool_or(
      array_position(widths, own_type) < array_position(widths, target_type)
      or own_type in ('varchar'::regtype, 'bpchar'::regtype) and own_length >= 0
        and (target_length < 0 or target_length > own_length)
    ) as narrower
  from pairs, (select '{int2, int4, int8, numeric, float4, float8}'::regtype[] as widths) narrowest_first
  where own_type <> target_type
    and not (array[own_type, target_type] <@ '{text, varchar}' and own_length < 0 and target_length < 0)
  group by conrelid, conname
)
select lint.name, lint.title,
  case when m.narrower then lint.level else 'INFO' end as level,
  lint.facing, lint.categories, lint.description,
  format('In foreign key %I on %s, %s.', m.conname, t.qualified, m.differences) as detail,
  (table docs) as remediation,
  t.metadata || jsonb_build_object('constraint', m.conname) as metadata,
  format('foreign_key_type_mismatch_%s_%s', t.key, m.conname) as cache_key
from lint, mismatched m join relations t on t.oid = m.conrelid
where not t.skipped and not t.in_extension
