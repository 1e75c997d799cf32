import anonSecurityDefinerFunctionExecutable from './anon_security_definer_function_executable.sql'
import authRlsInitplan from './auth_rls_initplan.sql'
import authUsersExposed from './auth_users_exposed.sql'
import authenticatedSecurityDefinerFunctionExecutable from './authenticated_security_definer_function_executable.sql'
import autovacuumDisabled from './autovacuum_disabled.sql'
import collationVersionMismatch from './collation_version_mismatch.sql'
import duplicateIndex from './duplicate_index.sql'
import extensionInPublic from './extension_in_public.sql'
import extensionVersionsOutdated from './extension_versions_outdated.sql'
import fkeyToAuthUnique from './fkey_to_auth_unique.sql'
import foreignKeyTypeMismatch from './foreign_key_type_mismatch.sql'
import foreignTableInApi from './foreign_table_in_api.sql'
import functionSearchPathMutable from './function_search_path_mutable.sql'
import inactiveReplicationSlot from './inactive_replication_slot.sql'
import insecureQueueExposedInApi from './insecure_queue_exposed_in_api.sql'
import invalidIndex from './invalid_index.sql'
import longIdleTransaction from './long_idle_transaction.sql'
import materializedViewInApi from './materialized_view_in_api.sql'
import missingReplicaIdentity from './missing_replica_identity.sql'
import multiplePermissivePolicies from './multiple_permissive_policies.sql'
import noPrimaryKey from './no_primary_key.sql'
import notValidConstraint from './not_valid_constraint.sql'
import pgGraphqlAnonTableExposed from './pg_graphql_anon_table_exposed.sql'
import pgGraphqlAuthenticatedTableExposed from './pg_graphql_authenticated_table_exposed.sql'
import policyExistsRlsDisabled from './policy_exists_rls_disabled.sql'
import publicBucketAllowsListing from './public_bucket_allows_listing.sql'
import redundantIndex from './redundant_index.sql'
import rlsDisabledInPublic from './rls_disabled_in_public.sql'
import rlsEnabledNoPolicy from './rls_enabled_no_policy.sql'
import rlsPolicyAlwaysTrue from './rls_policy_always_true.sql'
import rlsReferencesUserMetadata from './rls_references_user_metadata.sql'
import securityDefinerView from './security_definer_view.sql'
import sensitiveColumnsExposed from './sensitive_columns_exposed.sql'
import sequenceNearExhaustion from './sequence_near_exhaustion.sql'
import stalePreparedTransaction from './stale_prepared_transaction.sql'
import tableBloat from './table_bloat.sql'
import unindexedForeignKeys from './unindexed_foreign_keys.sql'
import unsupportedRegTypes from './unsupported_reg_types.sql'
import unusedIndex from './unused_index.sql'
import vacuumBehind from './vacuum_behind.sql'
import xidWraparound from './xid_wraparound.sql'

export const LINT_FILES: readonly string[] = [
  anonSecurityDefinerFunctionExecutable,
  authRlsInitplan,
  authUsersExposed,
  authenticatedSecurityDefinerFunctionExecutable,
  autovacuumDisabled,
  collationVersionMismatch,
  duplicateIndex,
  extensionInPublic,
  extensionVersionsOutdated,
  fkeyToAuthUnique,
  foreignKeyTypeMismatch,
  foreignTableInApi,
  functionSearchPathMutable,
  inactiveReplicationSlot,
  insecureQueueExposedInApi,
  invalidIndex,
  longIdleTransaction,
  materializedViewInApi,
  missingReplicaIdentity,
  multiplePermissivePolicies,
  noPrimaryKey,
  notValidConstraint,
  pgGraphqlAnonTableExposed,
  pgGraphqlAuthenticatedTableExposed,
  policyExistsRlsDisabled,
  publicBucketAllowsListing,
  redundantIndex,
  rlsDisabledInPublic,
  rlsEnabledNoPolicy,
  rlsPolicyAlwaysTrue,
  rlsReferencesUserMetadata,
  securityDefinerView,
  sensitiveColumnsExposed,
  sequenceNearExhaustion,
  stalePreparedTransaction,
  tableBloat,
  unindexedForeignKeys,
  unsupportedRegTypes,
  unusedIndex,
  vacuumBehind,
  xidWraparound,
]
