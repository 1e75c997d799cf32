import { arrayLiteral } from './arrays.ts'
import type { Store } from './store.ts'

export async function findReceipts({ sql }: Store, projectRef: string, ids: string[]): Promise<Set<string>> {
  const rows = await sql<{ id: string }[]>`
    select replace(id::text, '-', '') as id from advisor.receipts
    where project_ref = ${projectRef} and id = any(${arrayLiteral(ids)}::text::uuid[])`
  return new Set(rows.map(({ id }) => id))
}

export async function insertReceipts({ sql }: Store, projectRef: string, ids: string[], now: number): Promise<void> {
  await sql`
    insert into advisor.receipts (project_ref, id, received_at)
    select ${projectRef}, id, ${now} from unnest(${arrayLiteral(ids)}::text::uuid[]) id order by id
    on conflict do nothing`
}
