import { startPostgres } from './programs.ts'

export default async function setup(project) {
  const postgres = await startPostgres({ settings: { fsync: 'off' } })
  project.provide('postgresUrl', postgres.url)
  return postgres.stop
}
