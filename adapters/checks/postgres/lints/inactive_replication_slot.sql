-- type: postgres/inactive_replication_slot
-- title: Inactive replication slot
-- level: WARN
-- category: PERFORMANCE
-- docs: https://www.postgresql.org/docs/current/view-pg-replication-slots.html
-- after: 1h WARN restart_lsn
-- description: A slot keeps WAL until its consumer returns, and can fill the disk. WARN when inactive for an hour or
--   holding 1 GiB, ERROR at 10 GiB or when its WAL is being lost.
-- remedy: Start the consumer again. If it is gone for good, drop the slot with pg_drop_replication_slot.
-- intended: The consumer connects in batches, and max_slot_wal_keep_size bounds the cost.

select lint.name, lint.title,
  case
    when slot.wal_status in ('unreserved', 'lost') or held.bytes >= 10 * 2 ^ 30 then 'ERROR'
    -- inactive_since exists from Postgres 17. Before that, a scheduled check does the timing.
    when held.bytes >= 2 ^ 30 or (to_jsonb(slot) ->> 'inactive_since')::timestamptz <= s.now - interval '1 hour'
      then lint.level
    else 'PENDING'
  end as level,
  lint.facing, lint.categories, lint.description,
  format('Slot %I is %s and holds %s of WAL, with the status %s.', slot.slot_name,
    case when slot.active then 'behind' else 'inactive' end, pg_size_pretty(coalesce(held.bytes, 0)),
    coalesce(slot.wal_status, 'unused')) as detail,
  (table docs) as remediation,
  jsonb_build_object('name', slot.slot_name, 'type', 'replication slot', 'restart_lsn', slot.restart_lsn) as metadata,
  'inactive_replication_slot_' || slot.slot_name as cache_key
from lint, settings s, pg_replication_slots slot,
lateral (
  select case when pg_is_in_recovery() then pg_last_wal_replay_lsn() else pg_current_wal_lsn() end
    - slot.restart_lsn as bytes
) held
where not slot.active or slot.wal_status in ('unreserved', 'lost')
