import noPrimaryKey from './no_primary_key.sql'
import policyExistsRlsDisabled from './policy_exists_rls_disabled.sql'
import rlsEnabledNoPolicy from './rls_enabled_no_policy.sql'
import unindexedForeignKeys from './unindexed_foreign_keys.sql'

export const LINT_FILES: readonly string[] = [
  noPrimaryKey,
  policyExistsRlsDisabled,
  rlsEnabledNoPolicy,
  unindexedForeignKeys,
]
