import type postgres from 'postgres'
import type { Store } from './store.ts'

type Query = postgres.PendingQuery<postgres.Row[]>

export interface Planning {
  /**
   * Plans are made once, since planning a statement on a few rows costs more than running it. Only for statements whose
   * best plan does not depend on their parameters, and that join no large table but those in `drop_outgrown_plans`.
   */
  keepPlans?: boolean
}

type Settings = Planning & Pick<Store, 'shared'>

// The timeout frees the locks of a process that is paused or cut off.
function settingsOf({ shared, keepPlans }: Settings): [string, string][] {
  return Object.entries({
    enable_seqscan: 'off',
    enable_bitmapscan: 'off',
    enable_hashjoin: 'off',
    enable_mergejoin: 'off',
    jit: 'off',
    plan_cache_mode: keepPlans ? 'force_generic_plan' : 'force_custom_plan',
    idle_in_transaction_session_timeout: '15s',
    ...(shared && { lock_timeout: '100ms' }),
  })
}

function onPostgres(planning: Settings): string {
  const calls = settingsOf(planning).map(([name, value]) => `set_config('${name}', '${value}', true)`)
  if (planning.keepPlans) calls.push('advisor.drop_outgrown_plans()')
  return `select concat(${calls.join()})`
}

/**
 * Citus passes on only `set local`, and cannot plan a statement before it has the parameters. Unless it is told that the
 * order of writes is of no concern, which holds where shards have no copies, it lets one at a time write to a shard.
 */
function onCitus({ shared }: Settings): string {
  const settings = [
    ['citus.propagate_set_commands', 'local'],
    ['citus.all_modifications_commutative', 'on'],
    ...settingsOf({ shared }),
  ]
  return `do $$ begin ${settings.map(([name, value]) => `set local ${name} = '${value}';`).join(' ')} end $$`
}

const statements = new Map<string, string>()

/**
 * Settings for the rest of a transaction whose statements look rows up by key. They hold the planner to one index
 * probe for each row, in the order given, whatever stale statistics say. That order is also the order of locking.
 */
export function byKeyOnly({ sql, distributed, shared }: Store, { keepPlans }: Planning = {}): Query {
  const key = `${distributed} ${shared} ${keepPlans}`
  const statement = statements.get(key) ?? (distributed ? onCitus : onPostgres)({ keepPlans, shared })
  statements.set(key, statement)
  return sql.unsafe(statement, [], { prepare: true })
}

/** Ends `keepPlans`. */
export function planAfresh({ sql }: Store): Query {
  return sql`set local plan_cache_mode = force_custom_plan`
}
