import { and, eq, gt } from 'drizzle-orm'
import { arrayLiteral } from './arrays.ts'
import { fieldList } from './bulk.ts'
import { byKeyOnly } from './plans.ts'
import type { ProjectRow } from './projects.ts'
import { projects, tokens } from './schema/projects.ts'
import type { Store } from './store.ts'

export type TokenRow = typeof tokens.$inferSelect

export async function insertToken({ db }: Store, row: TokenRow): Promise<void> {
  await db.insert(tokens).values(row)
}

/** A token beside the row of its project. */
export type TokenHolder = ProjectRow & { tokenHash: string; tokenName: string; scopes: TokenRow['scopes'] }

const HOLDER = `select t.hash as "tokenHash", t.name as "tokenName", t.scopes, ${fieldList(projects, 'p')}`
// While there is one project, the planner would go through all its tokens.
const HOLDERS = `
  ${HOLDER} from unnest($1::text[]) wanted
  cross join lateral (select * from advisor.tokens where hash = wanted offset 0) t
  cross join lateral (select * from advisor.projects where ref = t.project_ref offset 0) p`
const HOLDERS_ON_CITUS = `
  ${HOLDER} from advisor.tokens t join advisor.projects p on p.ref = t.project_ref where t.hash = any($1::text[])`

export async function findTokenHolders(store: Store, hashes: readonly string[]): Promise<TokenHolder[]> {
  const { sql, distributed } = store
  const query = sql.unsafe<TokenHolder[]>(distributed ? HOLDERS_ON_CITUS : HOLDERS, [arrayLiteral(hashes)], {
    prepare: true,
  })
  return (await sql.batch([byKeyOnly(store, { keepPlans: true }), query]))[1]
}

export function listTokens({ db }: Store, projectRef: string, after: string, limit: number): Promise<TokenRow[]> {
  return db
    .select()
    .from(tokens)
    .where(and(eq(tokens.projectRef, projectRef), gt(tokens.id, after)))
    .orderBy(tokens.id)
    .limit(limit)
}

export async function deleteToken({ db }: Store, projectRef: string, id: string): Promise<TokenRow | undefined> {
  return (
    await db
      .delete(tokens)
      .where(and(eq(tokens.projectRef, projectRef), eq(tokens.id, id)))
      .returning()
  )[0]
}
