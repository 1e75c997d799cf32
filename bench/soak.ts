import { benchDocument, residentMb, startOnPostgres, startSink, WORKLOADS, wrk } from './rig.ts'

/** Repeats at full speed, to see that memory and tables stay flat. */
export async function soak({ minutes }) {
  const sink = await startSink()
  const rig = await startOnPostgres(benchDocument(sink.url))
  const table = {}
  try {
    for (let minute = 1; minute <= minutes; minute++) {
      const { rate } = await wrk(rig.alertsUrl, WORKLOADS[0], rig.token, 'known', 60)
      const [{ bytes }] = await rig.sql`
        select sum(pg_total_relation_size(relid))::int8 as bytes from pg_stat_user_tables where schemaname = 'advisor'`
      table[`minute ${minute}`] = {
        'alerts/s': Math.round(rate),
        'resident MB': Math.round(residentMb(rig.advisor.child.pid)),
        'tables MB': Number((bytes / 2 ** 20).toFixed(1)),
      }
    }
    console.table(table)
  } finally {
    await rig.stop()
    sink.stop()
  }
}
