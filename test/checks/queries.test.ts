import { describe, expect, it } from 'vitest'
import type { Running } from '../../adapters/checks/check.ts'
import { adapterOf } from '../../src/config/checks.ts'
import { parseDocument } from '../../src/config/document.ts'
import type { OutboundReply, OutboundRequest } from '../../src/ports/ports.ts'
import { parsePostgresUrl } from '../../src/values/postgres-url.ts'
import { fixture } from '../support/gateway.ts'

// Answers that a healthy server cannot be made to give. The real servers are in test/real.

const parse = (check: object) => parseDocument({ checks: [{ name: 'HighLoad', ...check }] }).checks[0]

async function run(check: object, body: unknown, reply: Partial<OutboundReply> = {}) {
  const config = parse(check)
  const requests: OutboundRequest[] = []
  async function transport(request: OutboundRequest) {
    requests.push(request)
    const text = typeof body === 'string' ? body : JSON.stringify(body)
    return { status: 200, headers: {}, truncated: false, body: text, ...reply }
  }
  const running = { name: config.name, now: 1_800_000_000_000, timeoutMs: 30_000, maxRows: 100, transport }
  const { parts } = await adapterOf(config).run(config, running as Running)
  return { ...parts[0], request: requests[0] }
}

describe('promql', () => {
  const check = { kind: 'promql', url: 'https://vm.example.com', query: 'load > 1' }
  const vector = (...result: object[]) => ({ status: 'success', data: { resultType: 'vector', result } })
  const series = (metric: object, value = '2.5') => ({ metric, value: [1, value] })

  it.each(['/select/0/prometheus', '/select/0/prometheus/', '/select/0/prometheus/api/v1/query'])(
    'keeps the path and query of %s',
    async (path) => {
      const { request, findings } = await run(
        { ...check, url: `${check.url}${path}?a=b` },
        fixture('promql-vector.json'),
      )
      expect(request.url).toBe('https://vm.example.com/select/0/prometheus/api/v1/query?a=b')
      expect(new URLSearchParams(request.body).get('query')).toBe('load > 1')
      expect(findings).not.toEqual([])
    },
  )

  it('identifies a series by its labels, and gives none of them a meaning but severity', async () => {
    const labels = { value: 'v', type: 't', state: 'inactive', severity: 'critical', pod: 'p-1', observed_at: 'x' }
    const { findings } = await run({ ...check, ignore_labels: 'pod' }, vector(series({ __name__: 'load', ...labels })))
    expect(findings).toMatchObject([
      {
        type: 'metrics/high_load',
        fingerprint: 'observed_at=x,severity=critical,state=inactive,type=t,value=v',
        state: 'open',
        severity: 'ERROR',
        detail: 'The value is 2.5.',
        labels,
      },
    ])
  })

  it('maps series as rows', async () => {
    const mapping = {
      fingerprint: ['host'],
      filter: '{{ value > 2 }}',
      title: '{{ labels.host }}',
      labels: { team: 'db' },
    }
    const answer = vector(series({ host: 'a', dc: 'eu' }), series({ host: 'b' }, '1.5'))
    expect((await run({ ...check, ...mapping }, answer)).findings).toMatchObject([
      { fingerprint: 'host=a', title: 'a', labels: { host: 'a', dc: 'eu', team: 'db' } },
    ])
  })

  it('reads infinities, histograms, ranges and series with no labels', async () => {
    const values = [1, 2].map((at) => [at, String(at)])
    const answer = vector(
      series({}, '+Inf'),
      { metric: { a: 'h' }, histogram: [1, {}] },
      { metric: { a: 'm' }, values },
    )
    const { findings } = await run(check, answer)
    expect(findings.map(({ fingerprint, metadata }) => `${fingerprint} ${metadata?.value}`)).toEqual([
      ' +Inf',
      'a=h null',
      'a=m 2',
    ])
  })

  it.each([
    [{ isPartial: true }, 'partial'],
    [{ warnings: ['a store did not answer'] }, 'partial'],
    [{ isPartial: false, infos: ['a hint'], warnings: ['PromQL info: a hint'] }, 'complete'],
  ])('with %j is %s, and keeps its findings', async (more, outcome) => {
    expect(await run(check, { ...vector(series({})), ...more })).toMatchObject({ outcome, findings: [{}] })
  })

  it.each([
    [{ status: 'error', error: 'too many series' }, {}, 'the query failed: too many series'],
    [{ status: 'success', data: { resultType: 'scalar', result: [1, '1'] } }, {}, 'gave a scalar'],
    [{ status: 'success' }, {}, 'not with a query result'],
    ['<html>Sign in</html>', {}, 'an HTML page'],
    ['', { status: 401 }, 'answered 401'],
    ['', { status: 302 }, 'redirects are not followed'],
    [vector(), { status: 503 }, 'answered 503'],
    [vector(), { truncated: true }, '16 MiB'],
  ])('fails on %j %j', async (body, reply, error) => {
    await expect(run(check, body, reply)).rejects.toThrow(error)
  })
})

describe('clickhouse', () => {
  const check = { kind: 'clickhouse', url: 'https://ch.example.com', query: 'SELECT 1', type: 't', fingerprint: ['id'] }
  const meta = [
    { name: 'id', type: 'String' },
    { name: 'n', type: 'Nullable(UInt64)' },
  ]
  const rows = (...data: object[]) => JSON.stringify({ meta, data })
  const ERROR = 'Code: 241. DB::Exception: Memory limit exceeded'

  it('reads quoted and bare 64-bit integers alike', async () => {
    const data = [41, '41', '18446744073709551615', null].map((n) => ({ id: '007', n }))
    const { findings } = await run(check, rows(...data), { headers: { 'x-clickhouse-exception-tag': 'abc' } })
    expect(findings.map(({ metadata }) => metadata?.n)).toEqual([41, 41, '18446744073709551615', null])
    expect(findings[0].fingerprint).toBe('id=007')
  })

  it('does not take a row that quotes an exception for one', async () => {
    expect(await run(check, rows({ id: ERROR }))).toMatchObject({ outcome: 'complete' })
  })

  it('is partial when a row cannot be mapped', async () => {
    const part = await run(check, rows({ id: 'a' }, { id: 'b', observed_at: 'soon' }))
    expect(part).toMatchObject({ outcome: 'partial', findings: [{}], reason: expect.stringContaining('1 of 2 rows') })
  })

  it.each([
    ['trailing text', `${rows({ id: 'a' }).slice(0, -2)}\n${ERROR}`, {}, ERROR],
    ['text after a whole document', `${rows()}\n${ERROR}`, {}, ERROR],
    ['an exception key', { meta, data: [], exception: ERROR }, {}, ERROR],
    ['a fenced block', `{"meta":[\r\n__exception__\r\nabc\r\n${ERROR}\n47 abc\r\n__exception__\r\n`, {}, ERROR],
    ['a header', rows(), { headers: { 'x-clickhouse-exception-code': '241' } }, 'Code: 241'],
    ['a body that stops', rows({ id: 'a' }).slice(0, -2), {}, 'JSON format'],
    ['an empty body', '', {}, 'an empty body'],
  ])('fails on %s under a 200', async (_, body, reply, error) => {
    await expect(run(check, body, reply)).rejects.toThrow(error)
  })
})

describe('options', () => {
  const url = 'https://example.com'
  it.each([
    [{ kind: 'promql', url }, 'query: is required'],
    [{ kind: 'promql', url, preset: 'metrics/cpu_hot', query: 'up' }, 'query: cannot'],
    [{ kind: 'promql', url, preset: 'logs/http_5xx_spike' }, 'preset: must be'],
    [{ kind: 'promql', url, preset: 'metrics/cpu_hot', params: { threshold: 90 } }, 'params.threshold: must be <=1'],
    [{ kind: 'promql', url, preset: 'metrics/cpu_hot', params: { treshold: 0.5 } }, 'params.treshold: is not a known'],
    [{ kind: 'promql', url, preset: 'metrics/cpu_hot', params: { selector: 'job=node' } }, 'params.selector: must'],
    [{ kind: 'promql', url, query: 'up', params: { a: 1 } }, 'params: can be given only'],
    [{ kind: 'clickhouse', url, query: 'SELECT 1', params: { since: 1 } }, 'params.since: is set from window'],
    [{ kind: 'postgres', url: 'postgres://db.example.com/app' }, 'url: must name a user'],
  ])('refuses %j', (check, fault) => {
    expect(() => parse(check)).toThrow(`checks[0].${fault}`)
  })

  it.each([
    ['postgres://me:hunter2@/app', 'is not a valid'],
    ['postgres:///app?host=/tmp&user=me', 'Unix socket'],
    ['postgres://me:hunter2@%2Ftmp/app', 'Unix socket'],
    ['postgres://me:hunter2@a.test,b.test/app', 'one host'],
    ['postgres://me:hunter2@a.test:1,b.test:2/app', 'one host'],
    ['postgres://me:hunter2@a.test/app?host=b.test', 'the parameter host'],
    ['postgres://me:hunter2@a.test/app?sslkey=client.key', 'the parameter sslkey'],
    ['postgres://me:hunter2@a.test/app?sslmode=sometimes', 'invalid sslmode'],
    ['postgres://me:a@hunter2/b@a.test/app', 'percent-encoded'],
    ['postgres://me:a@hunter2?b@a.test/app', 'percent-encoded'],
    ['postgres://me:a@hunter2#b@a.test/app', 'percent-encoded'],
    ['postgres://a.test/app', 'must name a user'],
  ])('refuses %s without quoting it', (url, fault) => {
    const check = () => parsePostgresUrl(url)
    expect(check).toThrow(fault)
    expect(check).not.toThrow('hunter2')
  })
})

describe('a ClickHouse answer that would pass for all clear', () => {
  const check = {
    kind: 'clickhouse',
    url: 'https://ch.example.com',
    query: 'SELECT 1',
    type: 'a/b',
    fingerprint: 'one',
  }
  const answer = { meta: [{ name: 'errors', type: 'UInt8' }], data: [{ errors: 200 }] }

  it('fails on a filter that reads no column of the query', async () => {
    await expect(run({ ...check, filter: '{{ erors > 100 }}' }, answer)).rejects.toThrow('gives no column "erors"')
    const { findings } = await run({ ...check, filter: '{% assign most = 100 %}{{ errors > most }}' }, answer)
    expect(findings).toHaveLength(1)
  })

  it("overrides a profile's leave to drop groups or shards", async () => {
    const settings = Object.fromEntries(new URL((await run(check, answer)).request.url).searchParams)
    expect(settings).toMatchObject({ group_by_overflow_mode: 'throw', skip_unavailable_shards: '0' })
  })
})
