-- type: postgres/long_idle_transaction
-- title: Session is idle in a transaction
-- level: WARN
-- category: PERFORMANCE
-- docs: https://www.postgresql.org/docs/current/runtime-config-client.html#GUC-IDLE-IN-TRANSACTION-SESSION-TIMEOUT
-- description: An open transaction keeps its locks and stops vacuum from removing dead rows. WARN after 5 minutes idle,
--   ERROR after an hour.
-- remedy: End the session with pg_terminate_backend, mend the client, and set idle_in_transaction_session_timeout.
-- intended: A tool holds a snapshot open, as a parallel dump does.

with sessions as (
  -- Of another role's session, a role without pg_monitor sees these three names and no state.
  select a.datname, a.usename, a.application_name, min(a.state_change) as since,
    array_agg(a.pid order by a.pid) as pids
  from pg_stat_activity a, settings s
  where a.pid <> pg_backend_pid() and a.datname is not null and a.usename is not null and (
    a.backend_type is null
    or a.backend_type = 'client backend' and a.state like 'idle in transaction%'
      and a.state_change <= s.now - interval '5 minutes'
  )
  group by 1, 2, 3
)
select lint.name, lint.title,
  case
    when a.since is null then 'UNCHECKED' when a.since <= s.now - interval '1 hour' then 'ERROR' else lint.level
  end as level,
  lint.facing, lint.categories, lint.description,
  case when a.since is null
    then format('Seeing the sessions of %I needs the role pg_monitor.', a.usename)
    else format('%I (application %L) has been idle in a transaction in %I since %s UTC.',
      a.usename, a.application_name, a.datname, to_char(a.since at time zone 'UTC', 'YYYY-MM-DD HH24:MI'))
  end as detail,
  (table docs) as remediation,
  jsonb_build_object(
    'database', a.datname, 'role', a.usename, 'application', a.application_name, 'pids', a.pids
  ) as metadata,
  format('long_idle_transaction_%s_%s_%s', a.datname, a.usename, a.application_name) as cache_key
from lint, settings s, sessions a
