import { Command, InvalidArgumentError, Option } from 'commander'
import { DATABASES, runScenario, SABOTAGE } from './scenario.ts'

function whole(text: string): number {
  if (!/^\d+$/.test(text)) throw new InvalidArgumentError('It must be a whole number.')
  return Number(text)
}

const command = new Command('npm run chaos --')
  .description('Send reports through a gateway while its parts fail, and check its delivery promises.')
  .option('--reports <n>', 'how many to send, at least', whole, 100_000)
  .option('--rounds <n>', 'rounds of faults, 35 seconds each', whole, 4)
  .option('--seed <n>', 'decides the reports and the faults', whole, 1)
  .addOption(new Option('--database <kind>').choices(DATABASES).default('postgres'))
  .addOption(new Option('--sabotage <promise>', 'break a promise on purpose').choices(Object.keys(SABOTAGE)))
  .parse()
const options = command.opts()
if (options.sabotage && options.database === 'embedded') command.error('error: --sabotage needs a Postgres server')

const { reports, seconds, counts, verdict, broken } = await runScenario({ ...options, say: console.log })
const findings = Object.entries(verdict).map(([name, found]) => [name, found.length ?? found])
console.log(`\n${reports} reports acknowledged in ${seconds.toFixed(0)} s, with seed ${options.seed}`)
for (const [name, times] of [...Object.entries(counts).sort(), ...findings])
  console.log(`${String(times).padStart(8)}  ${name}`)
console.log(broken.length > 0 ? `\nBROKEN\n${broken.join('\n')}` : '\nEvery promise held.')
process.exitCode = broken.length > 0 ? 1 : 0
