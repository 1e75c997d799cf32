import type { Key } from './expression.ts'
import type { Relation } from './plan.ts'
import { OWN, type Session } from './session.ts'

export interface ExistingIndex {
  /** Its leading keys, as far as they serve what ours would. None for a partial index, or one that is no B-tree. */
  keys: Key[]
  /** Whether `keys` alone identify a row. */
  unique: boolean
}

/** A table or materialized view. A partition is represented by the table at the top of its tree. */
export interface Table extends Relation {
  sqlName: string
  partitioned: boolean
  /** Each column's name, and that name as SQL. */
  columns: Map<string, string>
  /** Where the rows are: the table itself, or its partitions. */
  leaves: { sqlName: string; indexes: ExistingIndex[] }[]
}

export type Catalog = (relation: Relation) => Table | undefined

interface Row extends Omit<Table, 'columns' | 'leaves'> {
  asked: Relation[]
  columns: [string, string][]
  leaves: { sqlName: string; indexes: { unique: boolean; keys: (Key | null)[] }[] }[]
}

const TABLES = `
  select ${OWN} n.nspname as schema, c.relname as name, format('%I.%I', n.nspname, c.relname) as "sqlName",
    c.relkind = 'p' as partitioned, root.asked,
    (select coalesce(json_agg(json_build_array(attname, quote_ident(attname))), '[]')
     from pg_attribute where attrelid = c.oid and attnum > 0 and not attisdropped) as columns,
    (select coalesce(json_agg(json_build_object(
        'sqlName', format('%I.%I', ln.nspname, leaf.relname),
        'indexes', (
          select coalesce(json_agg(json_build_object('unique', i.indisunique, 'keys', (
            select json_agg(
              case when am.amname = 'btree' and i.indpred is null and i.indcollation[k] = a.attcollation
                and (o.opcdefault or o.opcname = 'varchar_ops')
              then json_build_object(
                'column', a.attname, 'descending', i.indoption[k] & 1 > 0, 'nullsFirst', i.indoption[k] & 2 > 0)
              end order by k)
            from generate_series(0, i.indnkeyatts - 1) k
            join pg_opclass o on o.oid = i.indclass[k]
            join pg_am am on am.oid = o.opcmethod
            left join pg_attribute a on a.attrelid = i.indrelid and a.attnum = i.indkey[k]))), '[]')
          from pg_index i where i.indrelid = leaf.oid and i.indisvalid)
      ) order by ln.nspname, leaf.relname), '[]')
     from (select c.oid union select relid::oid from pg_partition_tree(c.oid)) tree
     join pg_class leaf on leaf.oid = tree.oid and leaf.relkind in ('r', 'm')
     join pg_namespace ln on ln.oid = leaf.relnamespace) as leaves
  from (
    select coalesce(pg_partition_root(c.oid)::oid, c.oid) as oid, json_agg(asked) as asked
    from json_to_recordset($1::text::json) as asked(schema text, name text)
    join pg_namespace n on n.nspname = asked.schema
    join pg_class c on c.relnamespace = n.oid and c.relname = asked.name
    where n.nspname <> 'information_schema' and not starts_with(n.nspname, 'pg_')
    group by 1) root
  join pg_class c on c.oid = root.oid and c.relkind in ('r', 'm', 'p')
  join pg_namespace n on n.oid = c.relnamespace`

/** Those of these relations that a user can index. */
export async function readCatalog(session: Session, relations: Relation[]): Promise<Catalog> {
  const idOf = ({ schema, name }: Relation): string => JSON.stringify({ schema, name })
  const rows = await session.one<Row>(TABLES, [`[${[...new Set(relations.map(idOf))].join()}]`])
  const tables = new Map<string, Table>()
  for (const { asked, columns, leaves, ...names } of rows) {
    const table: Table = {
      ...names,
      columns: new Map(columns),
      leaves: leaves.map(({ sqlName, indexes }) => ({ sqlName, indexes: indexes.map(existingIndex) })),
    }
    for (const relation of asked) tables.set(idOf(relation), table)
  }
  return (relation) => tables.get(idOf(relation))
}

function existingIndex({ unique, keys }: Row['leaves'][number]['indexes'][number]): ExistingIndex {
  const end = keys.indexOf(null)
  return { unique: unique && end < 0, keys: (end < 0 ? keys : keys.slice(0, end)) as Key[] }
}
