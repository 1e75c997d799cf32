import type postgres from 'postgres'
import surveySql from './survey.sql'

const MISSING = {
  api_role: 'neither API role exists',
  anon: 'the anonymous API role does not exist',
  authenticated: 'the signed-in API role does not exist',
  auth: 'there is no schema auth',
  auth_users: 'there is no table auth.users',
  pgmq: 'there is no schema pgmq',
  storage: 'storage.buckets and storage.objects do not both exist',
  pg_graphql: 'pg_graphql is not installed',
}
export type Prerequisite = keyof typeof MISSING
export const PREREQUISITES = Object.keys(MISSING) as Prerequisite[]

/** What the database has, asked once before the lints. */
export type Survey = Record<Prerequisite, boolean> & { db_schemas: string | null; sequences: number }

export async function takeSurvey(sql: postgres.TransactionSql, anon: string, authenticated: string): Promise<Survey> {
  const [survey] = await sql.unsafe<[Survey]>(surveySql, [anon, authenticated])
  return survey
}

export function whyNotApplicable(requires: readonly Prerequisite[], survey: Survey): string | undefined {
  const missing = requires.find((prerequisite) => !survey[prerequisite])
  return missing && MISSING[missing]
}

/** An empty setting exposes nothing; only an absent one means `public`. */
export function exposedSchemas({ db_schemas }: Survey): string[] {
  return (db_schemas ?? 'public')
    .split(',')
    .map((schema) => schema.trim())
    .filter(Boolean)
}
