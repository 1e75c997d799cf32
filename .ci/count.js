import { readFileSync } from 'node:fs'

// A test that did not run counts as failed, and so does a file that could not be loaded.
let passed = 0
let failed = 0
for (const path of process.argv.slice(2)) {
  const { numPassedTests, numTotalTests, testResults } = JSON.parse(readFileSync(path, 'utf8'))
  const broken = testResults.filter((file) => file.status === 'failed' && file.assertionResults.length === 0)
  passed += numPassedTests
  failed += numTotalTests - numPassedTests + broken.length
}
console.log(`${passed} passed, ${failed} failed`)
process.exitCode = failed === 0 && passed > 0 ? 0 : 1
