import { execFileSync } from 'node:child_process'

/** Some tests run the built command. */
export default function setup() {
  execFileSync(process.execPath, ['scripts/build.js'], { stdio: 'inherit' })
}
