import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'

test('the build imports every production dependency, and no other package', () => {
  const imported = JSON.parse(readFileSync('dist/.build.json', 'utf8'))
    .files.filter((name) => name.endsWith('.js'))
    .flatMap((name) => [
      ...readFileSync(`dist/${name}`, 'utf8').matchAll(
        /(?:^(?:import|\}) (?:.*? )?(?:from )?|\bimport\()"((?:@[\w-]+\/)?\w[\w.-]*)(?:\/[^"]*)?"(?:;$|\))/gm,
      ),
    ])
    .map(([, name]) => name)
  const { dependencies } = JSON.parse(readFileSync('package.json', 'utf8'))
  expect([...new Set(imported)].sort()).toEqual(Object.keys(dependencies).sort())
})
