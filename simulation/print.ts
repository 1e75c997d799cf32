import { inspect } from 'node:util'
import type { Failure } from './play.ts'
import type { Failing } from './shrink.ts'

export function describe({ at, of, what }: Failure): string {
  return `at ${at} s, ${of}: ${what}`
}

/** As a test for `test/api/simulation-findings.test.ts`, with what the pagers were sent above it. */
export function printed(name: string, { script, failures, requests }: Failing): string {
  const literal = (value: object): string => inspect(value, { breakLength: Infinity, compact: true })
  return [
    ...withoutRetries(requests).map((request) => `// ${request}`),
    `test(${inspect(`${name}: ${failures.map(describe).join('; ')}`)}, () =>`,
    `  holds(${literal(script.setup)}, [`,
    ...script.steps.map((step) => `    ${literal(step)},`),
    '  ]))',
  ].join('\n')
}

/** Of the tries that failed alike, only the first and the last. */
function withoutRetries(requests: readonly string[]): string[] {
  const timeless = requests.map((request) => request.replace(/^\d+/, ''))
  return requests.filter((request, position) => {
    const same = timeless[position] ?? ''
    return request.endsWith('202') || [timeless.indexOf(same), timeless.lastIndexOf(same)].includes(position)
  })
}
