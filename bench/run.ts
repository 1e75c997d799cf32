import { cpus } from 'node:os'
import { parseArgs } from 'node:util'
import { ingest } from './ingest.ts'

const suites = { ingest }

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    rounds: { type: 'string', default: '3' },
    seconds: { type: 'string', default: '8' },
    only: { type: 'string', default: '' },
  },
})
const [name = 'ingest'] = positionals
if (!Object.hasOwn(suites, name)) throw new Error(`The suites are: ${Object.keys(suites).join(', ')}`)
console.log(`${name} on ${cpus().length} x ${cpus()[0].model}, Node ${process.version}`)
await suites[name]({ rounds: Number(values.rounds), seconds: Number(values.seconds), only: values.only })
