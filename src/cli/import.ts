import type { Command } from 'commander'
import { addRemoteOptions } from './remote.ts'

export function addImportCommand(program: Command): void {
  const command = program
    .command('import')
    .description("convert another product's configuration")
    .command('alertmanager')
    .description('print an alertmanager.yml as a project document, or copy live silences')
    .argument('[file]', 'alertmanager.yml')
    .option('--secrets-to <file>', 'save its secrets in a new file, as shell variables')
    .option('--silences-from <url>', "copy that Alertmanager's unexpired silences to the gateway")
  addRemoteOptions(command.optionsGroup('Gateway options:')).action(async (file: string | undefined) => {
    const options = command.optsWithGlobals()
    if (file === undefined && (!options.silencesFrom || options.secretsTo))
      command.error('error: give a file, or --silences-from alone')
    await (await import('./import-run.ts')).runImport(file, options)
  })
}
