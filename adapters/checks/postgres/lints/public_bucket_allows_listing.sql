-- type: splinter/public_bucket_allows_listing
-- title: Public bucket can be listed
-- level: WARN
-- category: SECURITY
-- docs: https://supabase.com/docs/guides/database/database-linter?lint=0025_public_bucket_allows_listing
-- requires: storage
-- description: Files in a public bucket are served by URL without any policy. A broad SELECT policy only adds a list of
--   them all.
-- remedy: Drop the policy, or narrow it to the user's own files.
-- intended: The bucket is a public gallery or index.

with reading as materialized (
  select p.name, p.permissive, c.always_true, array(
    select replace(literal[1], '''''', '''') from regexp_matches(c.sql, $$'((?:[^']|'')*)'$$, 'g') literal
    -- Once its literals, casts and brackets are gone, the condition is nothing but tests of bucket_id.
    where regexp_replace(regexp_replace(c.sql,
      $$'([^']|'')*'$$, '?', 'g'), '::(text|character varying)|[][() ]', '', 'g')
      ~ '^((OR)?(bucket_id=\?|\?=bucket_id|bucket_id=ANYARRAY[?,]+))+$'
  ) || coalesce(substring(c.sql from $$^\(bucket_id = ANY \('(\{[^']*\})'::text\[\]\)\)$$)::text[], '{}') as buckets
  from policies p join clauses c on c.policy = p.oid and c.keyword = 'USING'
  where p.qualified = 'storage.objects' and p.command in ('SELECT', 'ALL') and p.for_api
)
select lint.*,
  format('Public bucket %s can be listed through %s.%s', b.name, array_to_string(listing.names, ', '), (
    select ' These restrictive policies may narrow it: ' || string_agg(quote_ident(name), ', ' order by name) || '.'
    from reading where not permissive
  )) as detail,
  (table docs) as remediation,
  jsonb_build_object(
    'schema', 'storage', 'name', b.name, 'type', 'bucket', 'bucket_id', b.id, 'bucket_name', b.name,
    'policy_names', listing.names, 'policy_count', cardinality(listing.names)
  ) as metadata,
  'public_bucket_allows_listing_' || b.id as cache_key
from lint, storage.buckets b,
lateral (
  select array_agg(name order by name collate "C") as names from reading
  where permissive and (always_true or b.id::text = any (buckets))
) listing
where b.public and listing.names is not null
