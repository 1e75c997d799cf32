-- type: splinter/table_bloat
-- title: Table is bloated
-- level: WARN
-- category: PERFORMANCE
-- docs: https://supabase.com/docs/guides/database/database-linter?lint=0020_table_bloat
-- description: The table takes far more space than its rows need, so scans and backups read mostly empty pages.
-- remedy: Rewrite it with pg_repack, or with VACUUM FULL, which blocks all use of the table while it runs. Then find
--   what held vacuum back.
-- intended: The table fills up again on a cycle, and reuses the space.

with large as materialized (
  select t.*, c.relpages::numeric as pages, c.reltuples::numeric as tuples, c.relnatts, block.size as block,
    coalesce((select option_value::numeric from pg_options_to_table(t.options) where option_name = 'fillfactor'),
      100) as fill
  from relations t join pg_class c on c.oid = t.oid, (select current_setting('block_size')::numeric as size) block
  where t.kind in ('r', 'm') and t.schema <> 'information_schema' and c.reltuples >= 0
    and c.relam = (select oid from pg_am where amname = 'heap') and c.relpages * block.size > 20 * 2 ^ 20
),
-- A row also has a header, a null bitmap and a line pointer. Widths are known only if every column's can be seen.
estimated as (
  select t.*, case when t.tuples = 0 then 0 else ceil(t.tuples * widths.bytes / (t.block - 20)) end as packed
  from large t, lateral (
    select case when count(*) = (
      select count(*) from pg_attribute
      where attrelid = t.oid and attnum > 0 and not attisdropped and attstattarget is distinct from 0
    ) then sum(avg_width * (1 - null_frac))::numeric + 28 + ceil(t.relnatts / 8.0) end as bytes
    from pg_stats where schemaname = t.schema::name and tablename = t.name::name and not inherited
  ) widths
)
select lint.name, lint.title,
  case when t.packed is null then 'UNCHECKED' else lint.level end as level,
  lint.facing, lint.categories, lint.description,
  case when t.packed is null
    then format('The statistics of %s are missing, or hidden from this role.', t.qualified)
    else format('%s takes %s, of which about %s%% is wasted.',
      t.qualified, pg_size_pretty(t.pages * t.block), round(100 * waste.pages / t.pages))
  end as detail,
  (table docs) as remediation,
  t.metadata || '{"type": "table"}' as metadata,
  'table_bloat_' || t.key as cache_key
from lint, estimated t, lateral (select t.pages - t.packed * 100 / t.fill as pages) waste
where t.packed is null
  or waste.pages >= 0.7 * t.pages and waste.pages * t.block >= 200 * 2 ^ 20
  or t.pages > 70 * t.packed and (t.pages - t.packed) * t.block > 20 * 2 ^ 20
