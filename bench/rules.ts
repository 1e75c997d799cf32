import { benchDocument, median, startOnPostgres, startSink, WORKLOADS, wrk } from './rig.ts'

const [REPEATS, , NEW] = WORKLOADS

/** What 1,000 rules and 1,000 silences cost, against 10 rules. One in ten of each is a regex. */
export async function rules({ rounds, seconds }) {
  const sink = await startSink()
  const matcher = (n: number) => (n % 10 === 0 ? `instance=~"spare-${n}-.*"` : `instance="spare-${n}"`)

  async function rates(many: boolean) {
    const document = benchDocument(sink.url)
    if (many)
      document.rules.push(
        ...Array.from({ length: 990 }, (_, n) => ({ name: `more-${n}`, match: { labels: matcher(n) }, to: 'sink' })),
      )
    const rig = await startOnPostgres(document)
    try {
      for (let n = 0; many && n < 1000; n++)
        await rig.advisor.api('POST', 'silences', { matchers: [matcher(n)], for: '1d', comment: 'bench' })
      await wrk(rig.alertsUrl, REPEATS, rig.token, 'known', 3)
      return [
        (await wrk(rig.alertsUrl, REPEATS, rig.token, 'known', seconds)).rate,
        (await wrk(rig.alertsUrl, NEW, rig.token, 'new', seconds)).rate,
      ]
    } finally {
      await rig.stop()
    }
  }

  const shares = []
  for (let round = 0; round < rounds; round++) {
    const [few, many] = [await rates(false), await rates(true)]
    shares.push(many.map((rate, at) => rate / few[at]))
  }
  sink.stop()
  console.table(
    Object.fromEntries(
      [REPEATS, NEW].map(({ name }, at) => [
        name,
        { 'share of the rate kept': median(shares.map((share) => share[at])).toFixed(2) },
      ]),
    ),
  )
}
