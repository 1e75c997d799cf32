import type { IssueType } from '../../../src/model/issue-type.ts'
import { LINTS } from './catalog.ts'

export const LINT_TYPES: readonly IssueType[] = [
  ...LINTS.map(({ header }) => ({
    type: header.type,
    title: header.title,
    description: header.description,
    remediation: header.remedy,
    docs_url: header.docs ?? null,
    default_severity: header.level,
    categories: [header.category],
  })),
  // It rests on a Supabase Auth setting that the database cannot see, so it has no SQL and arrives by push.
  {
    type: 'splinter/auth_allow_anonymous_sign_ins',
    title: 'Policy admits anonymous sign-ins',
    description: 'Anonymous users hold the authenticated role, so policies written for signed-in users admit them too.',
    remediation: 'Test the is_anonymous claim of the JWT in the policy, or turn anonymous sign-ins off.',
    docs_url: 'https://supabase.com/docs/guides/database/database-linter?lint=0012_auth_allow_anonymous_sign_ins',
    default_severity: 'INFO',
    categories: ['SECURITY'],
  },
]
